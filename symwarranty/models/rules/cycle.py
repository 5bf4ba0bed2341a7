"""From rules to a cycle's cost and length, through the chance S(t) that it is still running.

Fatal failures thin the Poisson process of all failures, so they and the minor ones are independent,
and so are all the triggers. Each expectation is then an integral against one trigger's law.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import sympy as sp

from ...symbolic.algebra import depends, integral, substitute
from ...symbolic.nodes import BySign, Larger, Life, Smaller
from ...symbolic.special import GammaRest, GammaShare, poisson
from ..common import F, H, R, f, h
from .rulebook import Rule, Rulebook

ZERO, ONE = sp.S.Zero, sp.S.One
_BASES = ("age", "failure", "event", "fatal")  # in the order of what is gained by dropping a chance


@dataclass(frozen=True)
class Clock:
    """The law of a random trigger's time, as formulas in the age."""

    waiting: sp.Expr
    fired: sp.Expr
    density: sp.Expr


@dataclass(frozen=True)
class Cycle:
    book: Rulebook
    u: sp.Symbol
    v: sp.Symbol
    """Two variables of integration: the age, and an earlier one."""

    @cached_property
    def cost(self) -> sp.Expr:
        return self._at_the_end(lambda rule: rule.cost) + self.repair_bill

    @cached_property
    def working(self) -> sp.Expr:
        return self._while_running(self.worth)

    @cached_property
    def length(self) -> sp.Expr:
        return self.working + self._at_the_end(self._pause)

    @cached_property
    def repair_bill(self) -> sp.Expr:
        return self.repairs(self.worth * self.book.repair_cost)

    @property
    def worth(self) -> sp.Expr:
        """What money or time at the age t counts for at the start of the cycle."""
        return sp.exp(-self.book.discount_rate * self.book.t)

    def paid(self, rule: Rule) -> sp.Expr:
        return self.ending(rule, self.worth * rule.cost)

    def down(self, rule: Rule) -> sp.Expr:
        return self.ending(rule, self.worth * self._pause(rule))

    def ending(self, rule: Rule, amount: sp.Expr = ONE) -> sp.Expr:
        """The mean of an amount that is due if this rule ends the cycle: of 1, the chance of it."""
        if rule.kind == "fatal":
            clock = self.fatal
            share = self._share(rule)
            return sp.Add(
                *(
                    self._against(clock, amount * share * held, start, stop)
                    for start, stop, held in self.stretches
                )
            )
        own = self._clock(rule)
        others = [c.fired if self.book.last else c.waiting for c in self.clocks if c != own]
        weight = self._precedence(rule) * amount * self.fatal.waiting * sp.Mul(*others)
        if own is None:
            return substitute(weight, {self.book.t: rule.setting})
        return self._against(own, weight, *self.window)

    def repairs(self, amount: sp.Expr = ONE) -> sp.Expr:
        """The mean total of an amount due at each minor failure but one that ends the cycle."""
        minor = self._while_running(amount * (1 - self.book.fatal_chance) * h(self.book.t))
        return minor - sp.Add(*(self.ending(rule, amount) for rule in self.book.of("failure")))

    @cached_property
    def stretches(self) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
        """Ranges of age, each with the chance that the planned triggers let the cycle run."""
        start, stop = self.window
        if not self.book.last:
            return [(start, stop, sp.Mul(*(clock.waiting for clock in self.clocks)))]
        # 1 - F G as (1 - F) + F (1 - G), which keeps its digits in the tail.
        some_wait = reduce(lambda rest, c: c.waiting + c.fired * rest, self.clocks[::-1], ZERO)
        return [(ZERO, start, ONE), (start, stop, some_wait)]

    @cached_property
    def window(self) -> tuple[sp.Expr, sp.Expr]:
        """The ages at which a count or an event can end the cycle."""
        age = self.deciding("age")
        if age is None:
            return ZERO, sp.oo
        return (age, sp.oo) if self.book.last else (ZERO, age)

    def deciding(self, kind: str) -> sp.Expr | None:
        """Of several ages, or several numbers of failures, only one matters."""
        settings = [rule.setting for rule in self.book.of(kind)]
        return reduce(Larger if self.book.last else Smaller, settings) if settings else None

    @cached_property
    def clocks(self) -> list[Clock]:
        found = (self._clock(rule) for rule in self.book.of("failure", "event"))
        return [clock for clock in dict.fromkeys(found) if clock]

    @cached_property
    def fatal(self) -> Clock:
        """The first fatal failure."""
        chance, t = self.book.fatal_chance, self.book.t
        if depends(chance, t):
            spared = sp.exp(-self.failures(chance))
            return Clock(spared, 1 - spared, chance * h(t) * spared)
        density = f(t) if chance == 1 else chance * h(t) * R(t, chance)
        return Clock(R(t, chance), F(t, chance), density)

    def failures(self, share: sp.Expr) -> sp.Expr:
        """The expected number, by the age t, of a kind of failure that has this share of all."""
        t = self.book.t
        if not depends(share, t):
            return share * H(t)
        return integral((share * h(t)).xreplace({t: self.v}), self.v, ZERO, t)

    def _share(self, rule: Rule) -> sp.Expr:
        """Of all fatal failures, those of this rule's kind."""
        chance = self.book.fatal_chance
        share = rule.setting / chance if rule.setting != 0 else ZERO
        if share.is_number or depends(chance, self.book.t):  # the density cancels such a chance
            return share
        return BySign(chance, ZERO, ZERO, share)

    def _pause(self, rule: Rule) -> sp.Expr:
        fading = sp.exp(-self.book.discount_rate * self.v)
        return integral(fading, self.v, ZERO, rule.duration)

    def _at_the_end(self, amount: Callable[[Rule], sp.Expr]) -> sp.Expr:
        """The present value of what is due when the cycle ends, however it does.

        It surely ends, so one rule's amount can be taken as certain, and the others' as extras.
        """
        book = self.book
        base = amount(min(book.rules, key=lambda rule: _BASES.index(rule.kind)))
        base = ZERO if depends(base, book.t) else base
        extras = (self.ending(rule, self.worth * (amount(rule) - base)) for rule in book.rules)
        return sp.Add(base, -book.discount_rate * base * self.working, *extras)

    def _clock(self, rule: Rule) -> Clock | None:
        t = self.book.t
        if rule.kind == "event":
            life = Life(rule.unit)
            return Clock(life.R(t), life.F(t), life.f(t))
        if rule.kind == "age":
            return None
        # While the cycle runs, every failure so far has been minor.
        number, minor = self.deciding("failure"), 1 - self.book.fatal_chance
        mean = self.failures(minor)
        if mean == 0 or number is None:
            return Clock(ONE, ZERO, ZERO)
        density = minor * h(t) * poisson(mean, number - 1)
        return Clock(GammaRest(mean, number), GammaShare(mean, number), density)

    def _precedence(self, rule: Rule) -> sp.Expr:
        """1 if this is the deciding age or number, else 0. A tie goes to the earlier entry."""
        rivals = [] if rule.kind == "event" else self.book.of(rule.kind)
        found, side = ONE, -1 if self.book.last else 1
        for rival in (other for other in rivals if other != rule):
            tie = found if rule.position < rival.position else ZERO
            found = BySign(side * (rival.setting - rule.setting), ZERO, tie, found)
        return found

    def _against(self, clock: Clock, weight: sp.Expr, start: sp.Expr, stop: sp.Expr) -> sp.Expr:
        t = self.book.t
        if depends(weight, t) or clock.density == 0 or weight == 0:
            return self._over(weight * clock.density, start, stop)
        # Nothing else can end the cycle here, so this trigger is sure to come in the end.
        by_stop = ONE if stop is sp.oo else substitute(clock.fired, {t: stop})
        return weight * (by_stop - (ZERO if start == 0 else substitute(clock.fired, {t: start})))

    def _while_running(self, rate: sp.Expr) -> sp.Expr:
        spared = rate * self.fatal.waiting
        return sp.Add(*(self._over(spared * held, a, b) for a, b, held in self.stretches))

    def _over(self, rate: sp.Expr, start: sp.Expr, stop: sp.Expr) -> sp.Expr:
        return integral(rate.xreplace({self.book.t: self.u}), self.u, start, stop)


@lru_cache(maxsize=256)
def cycle_of(book: Rulebook) -> Cycle:
    """The cycle of rules in `named` symbols. No name in a formula starts as its variables do."""
    return Cycle(book, *sp.symbols("_u _v", positive=True))
