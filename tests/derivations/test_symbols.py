"""Results are SymPy objects, and a model's numbers may stay symbols."""

import pytest
import sympy as sp

import exactq
from exactq.derivations import derive

p, z = sp.symbols("p z")


def test_a_symbolic_burst_law_gives_the_numeric_models_results():
    symbolic = derive("onoff-batch", burst=[1 - p, p], batch={3: 1})
    numeric = derive(exactq.OnOffBatch(burst=[0.8, 0.2], batch={3: 1}))
    for name in ("pgf", "mean", "variance", "mean_wait", "probability_4"):
        assert sp.cancel(symbolic[name].subs(p, sp.Rational(1, 5)) - numeric[name]) == 0
    assert sp.cancel(sp.diff(symbolic["pgf"], z).subs(z, 1) - symbolic["mean"]) == 0
    for step in symbolic.steps:
        step.verify()


def test_a_general_result_can_be_lambdified():
    mean = sp.lambdify(sp.symbols("f_m1 f_m2 g_m1 g_m2"), derive("onoff-batch")["mean"])
    assert mean(0.35, 0.75, 1.8, 3.8) == pytest.approx(649 / 1080)


def test_a_users_symbols_may_share_names_with_the_derivations():
    lamda, rho = sp.symbols("lamda rho", positive=True)
    report = derive("gi-geo-1", interarrival={"dist": "geometric", "mean": 1 / rho}, service_probability=lamda)
    assert sp.cancel(report["root"] - rho * (1 - lamda) / (lamda * (1 - rho))) == 0
    assert sp.cancel(report["sojourn_mean"] - (1 - rho) / (lamda - rho)) == 0


def test_symbolic_rates_give_the_textbook_formulas():
    exponential = {"dist": "exponential", "rate": 1}
    finite = derive("m-sm-1-b", arrival_rate=p, capacity=3, service=[exponential])
    assert sp.cancel(finite["loss_probability"] - p**3 / (1 + p + p**2 + p**3)) == 0
    constant = derive("bmap-g-1", D=[[[-p]], [[p]]], service={"dist": "deterministic", "value": 1})
    assert sp.cancel(constant["work_mean"] - p / (2 * (1 - p))) == 0
    pairs = derive("mx-d-1", arrivals={0: 1 - p, 2: p})
    assert sp.cancel(pairs["mean"] - 1 - 1 / (2 * (1 - 2 * p))) == 0
    stop = derive("collector", capacity=2, customers=p, buses=1, service=exponential)
    assert sp.cancel(stop["batch_probability_2"] - p / (1 + p)) == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"burst": [p, p], "batch": [1]}, r"burst sums to 2\*p"),
        ({"burst": [2 - p, p, -1], "batch": [1]}, r"burst\[2\] is negative"),
        ({"burst": [1 - z, z], "batch": [0, 1]}, "symbol z"),
        ({"burst": [1 - p, p]}, "lacks the key batch"),
        ({"burst": [1 - p, p], "bach": [1]}, "'batch'"),
        ({"burst": p, "batch": [1]}, "burst must be a law"),
    ],
)
def test_bad_symbolic_models_are_refused(keys, message):
    with pytest.raises(exactq.Refusal, match=message):
        derive("onoff-batch", **keys)
