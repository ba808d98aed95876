"""The five general reports: they are current, they compile, and each of their checks can fail."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
import sympy as sp

from exactq import Refusal
from exactq.derivations import NAMES, CheckFailed, derive
from exactq.derivations.errata import Errata
from exactq.derivations.typeset.pdf import compile_pdf, tex_is_installed
from exactq.derivations.typeset.picture import VARIES

REPORTS = Path(__file__).parents[2] / "reports"


def comparable(*sources):
    """Each source's lines, less those that depend on a release of a library that not all of the sources used."""
    documents = [[(line, line.partition(VARIES)[2]) for line in source.splitlines()] for source in sources]
    shared = set.intersection(*({release for _, release in lines} for lines in documents))
    return [[line for line, release in lines if release in shared] for lines in documents]


def test_only_another_release_excuses_a_difference():
    def same(one, other):
        old, new = comparable(one, other)
        return old == new

    committed = f"text\n1 {VARIES}numpy 1\n2 {VARIES}mpmath 1"
    assert same(committed, f"text\n3 {VARIES}numpy 2\n4 {VARIES}numpy 2\n2 {VARIES}mpmath 1")
    assert not same(committed, f"text\n3 {VARIES}numpy 1\n2 {VARIES}mpmath 1")
    assert not same(committed, f"text\n1 {VARIES}numpy 2\n3 {VARIES}mpmath 1")
    assert not same(committed, f"other\n1 {VARIES}numpy 2\n2 {VARIES}mpmath 1")


@pytest.mark.parametrize("name", NAMES)
def test_the_committed_report_is_current(name):
    committed = (REPORTS / f"{name}.tex").read_text(encoding="utf-8")
    old, new = comparable(committed, derive(name).latex())
    assert old == new, "run `exactq derive --out reports`"


@pytest.mark.skipif(not tex_is_installed(), reason="pdflatex is not installed")
@pytest.mark.parametrize("name", NAMES)
def test_the_report_compiles_and_stays_on_the_page(name):
    compiled = compile_pdf(derive(name).latex())
    assert compiled.pdf.startswith(b"%PDF")
    assert re.findall(r"Overfull.*|.*scaled down.*|.*undefined.*|.*multiply defined.*", compiled.log) == []


def with_error(step, wrong):
    planted = replace(wrong, shown=wrong.shown * sp.Rational(1001, 1000))
    return replace(step, lines=tuple(tuple(planted if x is wrong else x for x in line) for line in step.lines))


def errors_that_pass(report):
    missed = []
    for step in report.steps:
        for formula in step.formulas:
            try:
                with_error(step, formula).verify()
            except CheckFailed:
                continue
            if formula.value not in (0, sp.oo):
                missed.append(formula.name)
    return missed


@pytest.mark.parametrize("name", NAMES)
def test_an_error_planted_in_any_formula_fails_its_check(name):
    assert errors_that_pass(derive(name)) == []


SERVICE = {"dist": "exponential", "rate": 3}
MODELS = [
    ("onoff-batch", {"burst": ["3/4", "1/8", "1/8"], "batch": ["1/2", "1/2"]}),
    ("dbmap-d-1", {"D": [[["1/2", "1/4"], ["1/4", 0]], [[0, "1/4"], [0, "1/4"]], [[0, 0], ["1/4", "1/4"]]]}),
    ("gi-geo-1", {"interarrival": [0, "1/2", 0, "1/2"], "service_probability": "2/3"}),
    ("mx-d-1", {"arrivals": ["5/8", "1/4", "1/8"]}),
    ("m-sm-1-b", {"arrival_rate": 1, "capacity": 3, "service": [{"dist": "deterministic", "value": "1/2"}]}),
    ("collector", {"capacity": 2, "customers": 1, "buses": 2, "service": SERVICE}),
    ("collector", {"capacity": "inf", "customers": 1, "buses": 2, "service": SERVICE}),
]


@pytest.mark.parametrize(("name", "keys"), MODELS)
def test_an_error_planted_in_any_result_for_a_model_fails_its_check(name, keys):
    assert errors_that_pass(derive(name, **keys)) == []


def test_the_misprint_in_the_mean_fails_the_check_of_the_mean():
    (step,) = (step for step in derive("onoff-batch").steps if step.name == "limits")
    *others, mean = step.formulas
    b0, N2, D1, D2 = sp.symbols("b0 N2 D1 D2")
    replace(step, lines=((*others, replace(mean, shown=(b0 * N2 - D2) / (2 * D1))),)).verify()
    with pytest.raises(CheckFailed, match="limits"):
        replace(step, lines=((*others, replace(mean, shown=b0 * (N2 - D2) / (2 * D1))),)).verify()


def test_a_check_that_claims_nothing_fails():
    with pytest.raises(CheckFailed, match="claims nothing"):
        replace(derive("gi-geo-1").steps[0], check=lambda *values: iter(())).verify()


def errata(name):
    (table,) = (block for block in derive(name).blocks if isinstance(block, Errata))
    return table.entries


@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("onoff-batch", [r"\S2.1", r"\S2.2", r"\S2.3", "(7)", r"\S3.4"]),
        ("gi-geo-1", ["(1), (4)", r"\S2", r"\S2", r"\S3", r"\S3", "(13)"]),
        ("mx-d-1", ["(4)"]),
        ("m-sm-1-b", [r"\S3", r"\S3", "(3)", "(4)", "(7)"]),
        ("collector", ["Table 4.1, $M = 5$"] * 2 + [r"Table 4.1, $M = \infty$"] * 2),
    ],
)
def test_the_verdicts_on_the_printed_formulas(name, wrong):
    assert [comparison.where for comparison, verdict in errata(name) if not verdict.agrees] == wrong


def test_counterexamples_are_the_exact_values():
    verdicts = " ".join(verdict.text for _, verdict in errata("onoff-batch"))
    assert "printed $319/675$, derived $649/1080$" in verdicts
    assert "printed $-143/432$, derived $169/864$" in verdicts


def test_prose_that_contradicts_a_verdict_stops_the_report():
    right = next(comparison for comparison, verdict in errata("gi-geo-1") if verdict.agrees)
    with pytest.raises(CheckFailed, match="differs"):
        Errata.judge([replace(right, printed=right.printed + 1)])
    with pytest.raises(CheckFailed, match="agrees"):
        Errata.judge([replace(right, remark="This is wrong.")])


@pytest.mark.parametrize("name", NAMES)
def test_no_two_results_share_a_name(name):
    report = derive(name)
    assert len(report.results) == sum(len(step.formulas) for step in report.steps)


def test_unknown_names_are_refused_with_the_nearest():
    with pytest.raises(Refusal, match="'collector'"):
        derive("colector")
    with pytest.raises(Refusal, match="'variance'"):
        derive("onoff-batch")["varianse"]
