import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symwarranty as sw
from symwarranty.symbolic.parser import named, read_formula

a, b, t = map(named, "abt")


@pytest.mark.parametrize(
    ("text", "expr"),
    [
        ("a + b*t^2", a + b * t**2),
        ("-t**2", -(t**2)),
        ("2^3^2", 512),
        ("t^-1/2", 1 / t / 2),
        ("a/b/t", a / (b * t)),
        ("0.1 + 1e-3", sp.Rational(101, 1000)),
        ("ln(t) - sqrt(pi)\n", sp.log(t) - sp.sqrt(sp.pi)),
        ("a × t² − b", a * t**2 - b),
        ("gamma(gamma)", sp.gamma(named("gamma"))),
    ],
)
def test_grammar(text, expr):
    assert read_formula(text, "formula") == expr


@pytest.mark.parametrize(
    "name",
    ["lambda", "beta", "gamma", "S", "N", "E", "I", "O", "Q", "λ", "if", "None", "self", "formula"],
)
def test_any_name_is_a_parameter(name):
    assert sw.Lifetime.from_hazard(f"{name}*t", **{name: 2}).hazard(3) == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').system('true')", "not allowed"),
        ("open('x').read()", "not allowed"),
        ("t.__class__", "not allowed"),
        ("eval(t)", "unknown function"),
        ("lambda: 1", "not allowed"),
        ("[t for t in a]", "not allowed"),
        ("9^9^9^9", "exponent"),
        ("(9^300)^300", "digits"),
        ("(2*t)^999999", "exponent"),
        ("((t^900)^900)^900", "exponent"),
        ("exp(exp(exp(99)))", "exponent"),
        ("exp(99999999*log(9))", "exponent"),
        ("gamma(10^9)", "exponent"),
        ("1e999999999", "digits"),
        ("(" * 10_000 + "t" + ")" * 10_000, "limit is 4,000"),
        ("(" * 100 + "t" + ")" * 100, "nests"),
        ("-" * 1000 + "t", "nests"),
        ("max(" + "t," * 99 + "1)", "over 30 arguments"),
        ("2t", "Write products with"),
        ("0,5*t", "decimals with a point"),
        ("a(t + 1)", "For a product"),
        ("(t", "closing bracket"),
        ("", "it ends"),
        ("t/0", "divides by zero"),
        ("sqrt(-1)", "not a real number"),
        ("H(t)", "unknown function"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, message):
    with pytest.raises(sw.InputError, match=message):
        read_formula(text, "hazard")


PIECES = "t a 0 1 9 999 0.5 1e300 inf pi + - * / ^ ( ) ,".split()
PIECES += "exp( log( sqrt( gamma( min( max( erf( H( integral(".split()
FORMULAS = st.recursive(
    st.sampled_from(PIECES[:10]),
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds(
            "{}{})".format,
            st.sampled_from(["exp(", "log(", "sqrt(", "gamma(", "erf(", "max(1,", "min(t,"]),
            inner,
        )
    ),
    max_leaves=6,
)


@settings(max_examples=400)
@given(
    st.text(max_size=30) | st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | FORMULAS
)
def test_any_text_is_an_expression_or_a_clear_error(text):
    try:
        assert isinstance(read_formula(text, "cost", costs=True), sp.Expr)
    except sw.InputError as error:
        assert str(error).startswith("cost = ")


@settings(max_examples=60)
@given(FORMULAS, st.sampled_from(["hazard", "cdf", "pdf"]))
def test_any_formula_is_a_lifetime_or_a_clear_error(text, kind):
    try:
        life = getattr(sw.Lifetime, f"from_{kind}")(
            text, **({"a": 2} if "a" in map(str, read_formula(text, "").free_symbols) else {})
        )
    except sw.InputError:
        return
    assert life.cdf(0) == 0 and life.cdf(1) <= life.cdf(2) <= 1


def test_out_of_budget_falls_back_to_numbers(monkeypatch):
    for module in ("lifetimes.typed_law", "calculus.analysis", "calculus.piece"):
        monkeypatch.setattr(f"symwarranty.{module}.within_budget", lambda *given: given[1])
    life = sw.Lifetime.from_hazard("0.01 + slow*t^2", slow=0.002)
    model = sw.Custom(life, decision="T", cost="R(T) + 8*F(T)", length="integral(R(u), u, 0, T)")
    solution = model.solve()
    assert solution.guarantee == "searched" and solution.optimum == pytest.approx(
        4.7922780127, rel=1e-7
    )
