import shutil
import subprocess

import pytest
import sympy as sp

from exactq import Refusal
from exactq.derivations import Formula, Step
from exactq.derivations.typeset.blocks import Paragraph, Table
from exactq.derivations.typeset.document import document
from exactq.derivations.typeset.pdf import compile_pdf, tex_is_installed
from exactq.derivations.typeset.printer import Printer, decimal
from exactq.derivations.typeset.text import verbatim

needs_tex = pytest.mark.skipif(not tex_is_installed(), reason="pdflatex is not installed")
x, y, n = sp.symbols("x y n")
A, B = sp.symbols("A B", commutative=False)


@pytest.mark.parametrize(
    ("expression", "latex"),
    [
        (1 - x, "1 - x"),
        (-x * y / 2 / (1 - y), r"-\frac{x y}{2 (1 - y)}"),
        (x**2 - 3 * x + 2, "2 - 3 x + x^{2}"),
        (B * A**-1 / x, r"\frac{1}{x} B A^{-1}"),
        ((x - A) ** -1, r"(x\mathbf{I} - A)^{-1}"),
        (x ** (n + 1) / (1 - x) ** 2, r"\frac{x^{n + 1}}{(1 - x)^{2}}"),
        ((x / (1 + y)) ** n, r"\left(\frac{x}{1 + y}\right)^{n}"),
        (sp.Mul(-1, x + y, evaluate=False), "-(x + y)"),
        (sp.Symbol("a%b"), r"\texttt{a{\char37}b}"),
    ],
)
def test_formulas_read_as_written_by_hand(expression, latex):
    assert Printer()(expression) == latex


@pytest.mark.parametrize(
    ("value", "text"),
    [(sp.Rational(2, 3), "0.667"), (sp.Rational(-1, 3 * 10**400), r"-3.33\times 10^{-401}"), (sp.oo, r"\infty")],
)
def test_decimals(value, text):
    assert decimal(value, 3) == text


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
@needs_tex
def test_hostile_text_is_printed_as_it_is():
    text = r"a_b%c$d\input{x}^^5c#&~!`"
    source = document("Title", verbatim("é ß 队\n\udcff"), [Paragraph(verbatim(text))])
    assert source.isascii()
    read = subprocess.run(["pdftotext", "-", "-"], input=compile_pdf(source).pdf, capture_output=True, check=True)
    assert text[:-1] in read.stdout.decode()


@needs_tex
def test_long_content_stays_on_the_page():
    long_sum = sum(sp.Rational(k**20, 7**30) * x**k for k in range(1, 200))
    lines = tuple((Formula("f", "f", formula),) for formula in (long_sum, 1 / long_sum, sp.ones(30) * x))
    table = Table("t", "Long.", "l", ["k"], [[f"[{k}]"] for k in range(100)])
    blocks = [Paragraph(verbatim("w" * 500)), Step("s", "Wide:", lines, "", "None.", lambda: iter(())), table]
    assert "Overfull" not in compile_pdf(document("Title", "Subtitle", blocks)).log


@needs_tex
def test_shell_escape_is_off_and_errors_are_refusals():
    probe = Paragraph(r"\errmessage{shell escape is \the\pdfshellescape}")
    with pytest.raises(Refusal, match="shell escape is 0"):
        compile_pdf(document("Title", "Subtitle", [probe]))
