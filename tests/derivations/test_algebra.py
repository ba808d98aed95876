import pytest
import sympy as sp

from exactq.derivations.algebra import close, equal, unrolled
from exactq.derivations.chains import Chain
from exactq.derivations.series import about, coefficients, general_coefficient

x, a, k = sp.symbols("x a k")
A, B = sp.symbols("A B", commutative=False)


def test_equal_proves_identities_and_nothing_else():
    assert equal((1 - x**2) / (1 - x), 1 + x)
    assert equal((1 + sp.sqrt(a)) ** 2, 1 + a + 2 * sp.sqrt(a))
    assert equal((A + B) * A**-1, 1 + B * A**-1)
    assert not equal(A * B, B * A)
    assert not equal(x, x + sp.Rational(1, 10**100))
    assert not equal(sp.nan, sp.nan)
    assert not equal(sp.zeros(2, 1), sp.zeros(1, 2))


def test_close_is_relative():
    tiny = sp.Rational(1, 10**500)
    assert close(tiny * (1 + sp.Rational(1, 10**21)), tiny, 20)
    assert not close(2 * tiny, tiny, 20)
    assert not close(sp.nan, 1, 20)


@pytest.mark.parametrize(
    "function", [1 / (1 - a * x - x**2), sp.exp(2 * (x - 1)) / (3 - x), (2 / (3 - x)) ** sp.Rational(3, 2), sp.S(5)]
)
def test_coefficients_are_those_of_taylor(function):
    for order, coefficient in enumerate(coefficients(function, x, 4)):
        assert sp.simplify(coefficient - sp.diff(function, x, order).subs(x, 0) / sp.factorial(order)) == 0


def test_series_about_a_removable_singularity():
    assert about((1 - sp.exp(-x)) / x, x, 0, 3) == [1, sp.Rational(-1, 2), sp.Rational(1, 6)]
    with pytest.raises(ZeroDivisionError):
        about(1 / (1 - x), x, 1, 1)


def test_general_coefficient():
    assert equal(general_coefficient(1 / ((1 - x) * (1 - a * x)), x, k).subs(k, 3), 1 + a + a**2 + a**3)


def test_a_sum_that_ends_before_it_starts_is_empty():
    assert unrolled(sp.Sum(x**k, (k, 2, 0))) == 0


def test_a_chain_keeps_relative_accuracy_in_its_tail():
    chain = Chain((0,), lambda state: [((min(state[0] + 1, 200),), sp.S(1)), ((max(state[0] - 1, 0),), sp.S(10))])
    assert close(chain.mean(lambda level: level == 200), sp.Rational(9, 10**201 - 1), 50)
