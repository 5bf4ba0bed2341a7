"""Whole numbers, several decisions, sums and constraints, against enumeration and SciPy."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, optimize, special

import symwarranty as sw
from symwarranty import blocks

LIFE = sw.Weibull(scale=10, shape=2)
NTH = "sum(integral(H(u)^j*R(u), u, 0, inf)/factorial(j), j, 0, N - 1)"


def whole(cost, length=None, life=LIFE, **more):
    return sw.Custom(life, decision="N", integer=["N"], cost=cost, length=length, **more)


def best_of(cost, numbers):
    return min(((n, cost(n)) for n in numbers), key=lambda pair: pair[1])


def nth_age(n, shape=2):
    return 10 * math.exp(special.gammaln(n + 1 / shape) - special.gammaln(n))


def area(function, low, high):
    return integrate.quad(function, low, high, epsabs=0, epsrel=1e-12)[0]


def R(t):
    return math.exp(-((t / 10) ** 2))


@pytest.mark.parametrize("length", [NTH, "integral(gammaincc(N, H(u)), u, 0, inf)"])
@pytest.mark.parametrize("price", [1.5, 5.5, 300.3])
def test_the_nth_failure(length, price):
    found = whole("c + N - 1", length, c=price).solve()
    n, cost = best_of(lambda n: (price + n - 1) / nth_age(n), range(1, 1000))
    assert (found.optimum, found.cost) == (n, pytest.approx(cost, rel=1e-9))
    assert type(found.optimum) is int
    if length == NTH and n > 100:  # that many integrals are too much work for the check in Arb
        assert found.guarantee == "searched" and "steps to enclose" in found.reason
    else:
        assert found.guarantee == "proved"
    assert found.status == ("boundary" if n == 1 else "interior")


@pytest.mark.parametrize(("shape", "limit"), [(1, 0.1), (0.7, 0)])
def test_no_number_of_failures_is_best_without_wear(shape, limit):
    found = whole("4.5 + N", NTH, sw.Weibull(scale=10, shape=shape)).solve()
    assert (found.status, found.cost, found.guarantee) == ("never", pytest.approx(limit), "proved")


def test_a_tie_is_said():
    found = whole("N + 20/N", life=None).solve()
    assert (found.optimum, found.cost) == (4, 9) and "N = 5 is just as good" in found.reason


@pytest.mark.parametrize(
    ("cost", "function", "domain"),
    [
        ("N + 1e10/N", lambda n: n + 1e10 / n, None),
        ("N*(2 + H(50/N))", lambda n: n * (2 + (5 / n) ** 2), [6, 9]),
        ("N*(2 + H(50/N))", lambda n: n * (2 + (5 / n) ** 2), [0.5, 2.5]),
        ("(N - 3.2)^2 + if(N == 7, -20, 0)", lambda n: (n - 3.2) ** 2 - 20 * (n == 7), None),
        ("N + 30*ceil(100/N)", lambda n: n + 30 * math.ceil(100 / n), [1, 200]),
        (
            "3*N + 100*gammainc(N + 1, 4)",
            lambda n: 3 * n + 100 * special.gammainc(n + 1, 4),
            [0, "inf"],
        ),
        ("N + 500*product(1 - 1/(j + 3), j, 1, N)", lambda n: n + 1500 / (n + 3), None),
        (
            "N + 90*sum(binomial(N, j)*0.9^j*0.1^(N - j), j, 0, 2)",
            lambda n: n + 90 * sum(math.comb(n, j) * 0.9**j * 0.1 ** (n - j) for j in range(3)),
            [3, "inf"],
        ),
    ],
)
def test_whole_numbers_against_enumeration(cost, function, domain):
    found = whole(cost, domain=domain).solve()
    low, high = map(float, domain or (1, "inf"))
    numbers = range(math.ceil(low), int(min(high, 200_000 if "1e10" in cost else 300)) + 1)
    assert (found.optimum, found.cost) == pytest.approx(best_of(function, numbers), rel=1e-12)


def test_a_search_that_merely_stopped_says_so():
    model = whole(
        "5 - 4*G(N)", "1 + sum(G(j), j, 1, N - 1)", None, where={"G(j)": "gammainc(j, K)"}, K=10
    )

    def cost(n):
        return (5 - 4 * special.gammainc(n, 10)) / (1 + special.gammainc(np.arange(1, n), 10).sum())

    found = model.solve()
    assert (found.optimum, found.cost) == pytest.approx(best_of(cost, range(1, 80)))
    assert found.guarantee == "searched" and found.searched_range[1] >= 64
    assert "G(N)" in str(model.derive()) and model.derive().theorem is None


def test_a_batch_of_whole_numbers():
    prices = np.array([0.5, 2.7, 40.2])
    found = whole("c + N - 1", NTH, c=prices).solve()
    expected = [best_of(lambda n, c=c: (c + n - 1) / nth_age(n), range(1, 99))[0] for c in prices]
    assert found.optimum.tolist() == found.decisions["N"].tolist() == expected


def test_large_numbers_do_not_overflow():
    assert whole("1", NTH).evaluate(600) == pytest.approx(1 / nth_age(600), rel=1e-9)
    model = sw.Custom(
        cost="sum(K^j*exp(-K)/factorial(j), j, 0, inf) + binomial(2000, 1000)/2^n", K=900, n=2000
    )
    assert model.evaluate() == pytest.approx(1 + math.comb(2000, 1000) / 2**2000, rel=1e-10)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("sum(1/j^2, j, 1, inf)", math.pi**2 / 6),
        ("sum(j*0.999^j, j, 0, inf)", 0.999 / 0.001**2),
        ("sum((-1)^j/factorial(j), j, 0, inf)", math.exp(-1)),
        ("product(1 + 1/j^2, j, 1, inf)", math.sinh(math.pi) / math.pi),
        ("sum(sum(i*j, i, 1, j), j, 1, 4) + sum(j, j, 3, 1) + product(j, j, 3, 2)", 66),
        ("sum(R(j/100), j, 0, inf)", 500 * math.sqrt(math.pi) + 0.5),
        ("floor(7/2) + ceil(0.1) + gammaincc(3, 2)", 4 + 5 * math.exp(-2)),
    ],
)
def test_sums_in_doubles(formula, value):
    assert sw.Custom(LIFE, cost=formula).evaluate() == pytest.approx(value, rel=1e-11)


def test_the_language_in_mpmath_and_arb():
    cost = "T*sum(gammainc(j, a)*binomial(4, j)/factorial(j), j, 1, 4) + floor(a)/T"
    slope = sum(special.gammainc(j, 2.5) * math.comb(4, j) / math.factorial(j) for j in range(1, 5))
    model = sw.Custom(
        decision="T", cost=cost + " + sum(2^-j, j, 1, 9) - exp(-(T - 9)^2)/1000", a=2.5
    )
    for found in (model.solve(digits=25), model.solve(certify=True)):
        assert float(found.optimum) == pytest.approx(math.sqrt(2 / slope))
    assert found.guarantee != "searched"


def test_a_sum_in_the_decision():
    model = sw.Custom(LIFE, decision="T", cost="(2 + T)*sum(R(j*T), j, 0, inf)")
    found = optimize.minimize_scalar(
        lambda T: (2 + T) * sum(R(j * T) for j in range(99)), bounds=(1, 20)
    )
    assert (model.solve().optimum, model.solve().cost) == pytest.approx(
        (found.x, found.fun), rel=1e-5
    )


def test_a_cost_that_jumps_at_each_whole_ratio():
    found = sw.Custom(decision="T", cost="7*ceil(100/T) + 3*T").solve()
    n, cost = best_of(lambda n: 7 * n + 300 / n, range(1, 99))
    assert (found.optimum, found.cost) == pytest.approx((100 / n, cost), rel=1e-9)


def test_a_period_and_a_count():
    cost = "14 + N + 2*sum(1.1^j*(H(j*T/5 + T) - H(j*T/5)), j, 0, N - 1)"
    model = sw.Custom(
        sw.Weibull(scale=10, shape=3), decision=["T", "N"], integer=["N"], cost=cost, length="N*T"
    )

    def best(n):  # the cost is (a + b T^3)/(n T)
        a, b = 14 + n, sum(1.1**j * ((j / 5 + 1) ** 3 - (j / 5) ** 3) for j in range(n)) / 500
        return 1.5 * a / n / (period := (a / 2 / b) ** (1 / 3)), period, n

    cost, period, n = min(map(best, range(1, 30)))
    found = model.solve()
    assert found.decisions == pytest.approx({"T": period, "N": n}) and found.optimum[1] == n
    costs = [found.cost, model.evaluate(found.decisions), model.evaluate(found.optimum)]
    assert costs == pytest.approx([cost] * 3)
    assert found.to_dict()["decisions"] == found.decisions and f"N = {n}" in str(found)


def test_a_price_is_eliminated():
    cost = "P^(-2)*(w + 1)^0.5*(P - c - 50*H(w))"
    model = sw.Custom(LIFE, decision=["w", "P"], cost=cost, maximise=True, c=40)
    w = (math.sqrt(244) - 2) / 3
    found = model.solve()
    assert found.decisions == pytest.approx({"w": w, "P": 80 + w**2}, rel=1e-6)
    assert found.cost == pytest.approx((w + 1) ** 0.5 / (160 + 2 * w**2))
    assert "eliminates P" in str(model.derive()) and len(model.derive().further_conditions) == 1
    both = model.with_values(c=[40, 10]).solve()
    assert both.decisions["w"] == pytest.approx([w, 2], rel=1e-6)


def test_three_decisions():
    cost = "(x - 2)^2 + (y - x - 1)^2 + (N - y - 0.4)^2"
    found = sw.Custom(decision=["x", "y", "N"], integer=["N"], cost=cost).solve()
    assert found.optimum == pytest.approx((2 - 0.4 / 3, 3 - 0.8 / 3, 3), rel=1e-6)


def test_availability_is_maximised_in_its_own_words():
    up = "integral(R(u), u, 0, T)"
    model = sw.Custom(LIFE, decision="T", cost=up, length=f"{up} + F(T) + R(T)/5", maximise=True)
    found = model.solve()
    age = sw.AgeReplacement(LIFE, preventive_cost=0.2, failure_cost=1).solve()
    assert (found.optimum, found.cost) == pytest.approx((age.optimum, 1 / (1 + age.cost)))
    assert found.guarantee == "proved" and found.saving > 0 and model.evaluate(3) < found.cost
    assert float(model.solve(digits=20).cost) == pytest.approx(found.cost)
    profit = str(sw.Custom(decision="x", cost="a*x - x^2", maximise=True, a=4).derive())
    assert "concave" in profit and "convex" not in profit and "x* = a/2" in profit


@pytest.mark.parametrize(
    ("constraint", "best"),
    [
        ("R(T) >= 0.95", 10 * math.sqrt(-math.log(0.95))),
        ("7 <= T <= 20", 7),
        ("(T - 5.5)^2 >= 1", 4.5),
        ("R(T) >= 0.1", None),
    ],
)
def test_a_constraint(constraint, best):
    def cost(T):
        return (5 - 4 * R(T)) / area(R, 0, T)

    free = optimize.minimize_scalar(cost, bounds=(1, 20), options={"xatol": 1e-9})
    model = sw.Custom(
        LIFE,
        decision="T",
        cost="R(T) + 5*F(T)",
        length="integral(R(u), u, 0, T)",
        subject_to=[constraint],
    )
    found = model.solve()
    assert (found.optimum, found.cost) == pytest.approx((best or free.x, cost(best or free.x)))
    assert found.status == ("boundary" if best else "interior")
    assert [b.cost for b in found.binding] == pytest.approx([found.cost - free.fun] * bool(best))


@pytest.mark.parametrize(
    ("model", "best"),
    [
        (whole("N", subject_to=["1 - 0.2^N >= 0.999"], life=None), 5),
        (whole("N + 100/N", subject_to=["N < 7"], life=None), 6),
        (whole("4.5 + N", NTH, subject_to=["N >= 8"]), 8),
        (sw.Custom(decision="T", cost="T^2", maximise=True, subject_to=["T + T^3 <= 10"]), 2),
        (
            sw.Custom(decision=["x", "y"], cost="x*y", maximise=True, subject_to=["x + 2*y <= 12"]),
            (6, 3),
        ),
        (
            sw.Custom(decision=["x", "N"], integer=["N"], cost="x + 3*N", subject_to=["x*N >= 50"]),
            (12.5, 4),
        ),
    ],
)
def test_constraints_on_any_decisions(model, best):
    found = model.solve()
    assert found.optimum == pytest.approx(best, rel=1e-6) and found.status == "boundary"
    assert len(found.binding) == 1 and "allowed only if" in str(model.derive())


def test_a_further_lifetime_and_sympy_objects():
    N, j = sp.symbols("N j", integer=True)
    T, u = sp.symbols("T u")
    job = blocks.of("job")
    model = sw.Custom(
        LIFE,
        lifetimes={"job": sw.Exponential(rate=0.1)},
        decision=T,
        cost=1 + 4 * blocks.integral(job.R(u) * blocks.f(u), u, 0, T),
        length=blocks.integral(job.R(u) * blocks.R(u), u, 0, T),
        subject_to=[T <= 30],
    )
    typed = sw.Custom(
        LIFE,
        decision="T",
        cost="1 + 4*integral(exp(-u/5)*f(u), u, 0, T)",
        length="integral(exp(-u/5)*R(u), u, 0, T)",
    )
    assert model.with_values({"lifetimes.job.rate": 0.2}).solve().cost == pytest.approx(
        typed.solve().cost
    )
    counted = sw.Custom(
        decision=N, cost=sp.Sum(sp.factorial(j), (j, 1, N)) + 100 / sp.binomial(N + 1, 2)
    )
    assert counted.solve().optimum == 3


def test_the_renewal_density():
    model = sw.Custom(sw.Gamma(shape=2, scale=1), cost="m(m)", m=0.7)
    assert model.evaluate() == pytest.approx((1 - math.exp(-1.4)) / 2, rel=1e-8)


def test_a_part_captures_no_argument():
    model = sw.Custom(
        cost="integral(G(u), u, 0, 2) + A", where={"G(x)": "integral(u*x, u, 0, 1)", "A": "G(4)"}
    )
    assert model.evaluate() == pytest.approx(3)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ({"cost": "sum(1/j, j, 1, inf)"}, "diverge"),
        ({"cost": "T*sum(1/(j + T), j, 1, inf)", "decision": "T"}, "diverge"),
        ({"cost": "sum((-1)^j, j, 1, inf)"}, "does not settle"),
        ({"cost": "sum(j, j, 1, 1e9)"}, "100,000 terms"),
        ({"cost": "A", "where": {"A": "B + 1", "B": "2*A"}}, "A uses B uses A"),
        ({"cost": "G(1, 2)", "where": {"G(j)": "j"}}, "does not match"),
        ({"cost": "sum(sum(sum(sum(i, i, 1, j), j, 1, k), k, 1, n), n, 1, 3)"}, "nest more than 3"),
        ({"cost": "a*b*c*d", "decision": list("abcd")}, "at most 3"),
        ({"cost": "T", "decision": "T", "integer": ["N"]}, "no decision"),
        (
            {"cost": "T", "decision": "T", "subject_to": ["T >= 2", "T <= 1"]},
            "meets every constraint",
        ),
        (
            {"cost": "N", "decision": "N", "integer": ["N"], "subject_to": ["1 < N < 2"]},
            "meets every constraint",
        ),
        (
            {"cost": "x + y", "decision": ["x", "y"], "subject_to": ["x + y <= -1"]},
            "meets every constraint",
        ),
        ({"cost": "T", "decision": "T", "subject_to": ["T = 2"]}, "is an equation"),
        ({"cost": "T", "decision": "T", "subject_to": ["T"]}, "no comparison"),
        ({"cost": "T", "decision": "T", "maximise": True}, "no maximum"),
        ({"cost": "R_job(T)", "decision": "T"}, r"Add \[lifetimes.job\]"),
        ({"cost": "x*y", "decision": ["x", "y"], "domain": [0, 1]}, "its own domain"),
    ],
)
def test_refusals_name_the_cause(statement, message):
    with pytest.raises(sw.InputError, match=message):
        sw.Custom(**statement).solve()


def test_a_whole_number_is_not_evaluated_between():
    with pytest.raises(sw.InputError, match="a whole number"):
        whole("N + 20/N").evaluate(2.5)


def test_the_new_keywords_may_still_name_parameters():
    assert sw.Custom(cost="where + integer", where=2, integer=3).evaluate() == 5
