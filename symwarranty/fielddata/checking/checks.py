"""The verdict on whether the records bear a model out."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import FitWarning
from ...numerics.programs.arrays import Array
from ...render.document import Block, Bullets, paragraph, say
from ...tables.results import Detailed
from .comparison import Comparison

LEVEL = 0.05
_FAILURES_A_VALUE = 3
_MOST_TOLD = 6


@dataclass(frozen=True)
class FitCheck:
    """One question put to the records, and its answer."""

    name: str
    passed: bool
    p_value: float | None
    """It allows for every stretch of this one axis. None where the check is no test."""
    finding: str
    """Where the model and the records differ, by how much, and what to do."""
    comparison: Comparison | None = field(default=None, repr=False, compare=False)


def failed(name: str, finding: str) -> FitCheck:
    return FitCheck(name, False, None, finding)


def enough(events: float, values: int, noun: str = "failures") -> FitCheck:
    """Both the intervals and the other checks rest on there being some events for each value."""
    name, needed = f"number of {noun}", _FAILURES_A_VALUE * values
    if events >= needed:
        return FitCheck(name, True, None, f"There are {events:,.0f}.")
    return failed(
        name,
        f"The number of {noun} is {events:,.0f}, and under {needed} can hardly show a wrong model. "
        "Add records, or fix a value that is known from elsewhere, such as the shape.",
    )


def judged(
    findings: Sequence[FitCheck | Comparison], peers: int = 1, worded: Callable[[str], str] = str
) -> Checks:
    """At 5% for all together, and for as many `peers` as are fitted side by side."""
    tests = [
        c for c in findings if isinstance(c, Comparison) and (c.observed.size > 1 or c.of_total)
    ]

    def verdict(test: Comparison) -> tuple[bool, str]:
        if test.p_value >= LEVEL / len(tests) / peers:
            return True, "Observed and expected differ by no more than chance allows."
        if not test.is_large:
            return True, f"{test.in_words()} That is beyond chance, but too little to matter."
        return False, f"{test.in_words()} {worded(test.axis.mend(test.worst))}"

    verdicts = zip(tests, map(verdict, tests), strict=True)
    plain = [replace(c, finding=worded(c.finding)) for c in findings if isinstance(c, FitCheck)]
    return Checks(plain + [FitCheck(t.name, ok, t.p_value, text, t) for t, (ok, text) in verdicts])


class Checks(tuple[FitCheck, ...]):
    """All the checks of one answer."""

    @classmethod
    def of_groups(cls, groups: Iterable[tuple[str, Iterable[FitCheck]]]) -> Checks:
        """Each check under its group's name. An empty name leaves it as it is."""
        return cls(
            replace(check, name=f"{name}: {check.name}") if name else check
            for name, checks in groups
            for check in checks
        )

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self)

    @property
    def failures(self) -> list[FitCheck]:
        """Those that name a cause come first, and age last, since any fault shows there too."""
        failures = (check for check in self if not check.passed)
        return sorted(
            failures, key=lambda c: (c.name.endswith("age"), c.p_value is not None, c.p_value)
        )

    def to_list(self) -> list[dict[str, object]]:
        return [{k: v for k, v in vars(check).items() if k != "comparison"} for check in self]

    def columns(self) -> dict[str, Array]:
        """As a table for a workbook."""
        names = ("name", "passed", "p_value", "finding")
        return {name: np.array([getattr(c, name) for c in self], dtype=object) for name in names}

    def lines(self) -> list[str]:
        """A sentence or two for each of the first few failures."""
        found = [f"Check of {check.name}: {check.finding}" for check in self.failures]
        more = len(found) - _MOST_TOLD
        return found[:_MOST_TOLD] + [f"The JSON lists the other {more:,}."] * (more > 0)

    def warn(self) -> None:
        for line in self.lines():
            warnings.warn(line, FitWarning, stacklevel=3)

    def as_blocks(self) -> list[Block]:
        """What stands beside a headline if any has failed."""
        if self.passed:
            return []
        return [
            paragraph(
                "The records do not bear the model out, so do not rely on this answer yet. Of {} "
                "checks, {} failed{}:",
                f"{len(self):,}",
                f"{len(self.failures):,}",
                ", and the first may be the cause of the rest" * (len(self.failures) > 1),
            ),
            Bullets(tuple(say("{}", line) for line in self.lines())),
        ]

    def summary(self) -> Detailed:
        """For one cell of a table of results. In JSON it is the whole list."""
        names = "; ".join(check.name for check in self.failures)
        return Detailed(f"failed: {names}" if names else "passed", self.to_list())

    def verdict(self) -> str:
        """In a few words, for a table."""
        if not self.passed:
            return f"{len(self.failures):,} of {len(self):,} failed"
        names = ", ".join(check.name for check in self) if len(self) <= 8 else f"{len(self):,}"
        return f"all passed ({names})"
