"""A table of sales and a table of claims, joined by serial. No row is dropped without a count."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError, flag, listing, unknown
from ...numerics.programs.arrays import Array
from ...tables.cells import words
from ...tables.columns import Column, read_dates
from ...tables.dates import iso_date
from ...tables.table import Tabular, open_table
from ..checking.checks import FitCheck, failed
from . import vocabulary as v
from .axes import apart, column_axes, label_axis
from .claim_costs import cost_columns, costs_in, money_checks
from .claim_dates import days_by_column, find_claim_dates, find_date, warn_of_rivals
from .claims import HEADER_WORDS, Heading
from .observations import require
from .options import ReadingOptions
from .roles import Roles, as_list, combined, ignoring
from .serials import find_serials, joined
from .sold import Sold

_ROLES = {"sales": ("unit", "in_service"), "claims": ("unit", "failure_date", "recorded", "claim")}
_NUMBERED = {"claim", "rma", "ticket", "case", "order", "wo", "job", "repair"}
_LOST = ("claims_undated", "claims_without_sale", "claims_before_sale")
_MATERIAL, _MOST_GROUPS, _DAYS_A_CLAIM = 0.03, 200, 14


@dataclass(frozen=True)
class SalesOptions:
    by: Sequence[str] = ()
    since: object = None
    """The date on which the table of claims begins."""
    open_at_zero: bool = False
    priced: bool = True
    """Whether the costs in the table are wanted."""
    every_claim: bool = True
    """If not, only each unit's first claim counts, and none is taken to be on its way."""


@dataclass
class Account:
    """What became of the rows of the two tables."""

    rows: dict[str, int]
    """The rows of each table, and how many were left out for each reason."""
    money: dict[str, float] = field(default_factory=dict)
    """The cost of the claims that were left out, for each reason."""
    checks: list[FitCheck] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _Sieve:
    """The rows of one table that are still in."""

    def __init__(self, roles: Roles, account: Account, costs: Array | None = None) -> None:
        self.roles, self.account, self.costs = roles, account, costs
        self.kept = np.ones(roles.columns[0].lines.size, bool)

    def drop(self, key: str, faulty: Array, what: str, grave: bool = True) -> None:
        found = np.flatnonzero(self.kept & faulty)
        self.account.rows[key], worth = found.size, ""
        if self.costs is not None:
            self.account.money[key] = float(np.nansum(self.costs[found]))
            worth = f", costing {self.account.money[key]:,.2f}"
        if found.size:
            line = self.roles.columns[0].lines[found[0]]
            text = f"{what}: {found.size:,} left out{worth}, the first on line {line}."
            (self.roles.warnings if grave else self.roles.notes).append(text)
        self.kept &= ~faulty


def read_sales(
    sales: Tabular, claims: Tabular, cover: float, wanted: SalesOptions, options: ReadingOptions
) -> tuple[Sold, Account]:
    """`cover` is the warranty in days."""
    sold, claimed, cost_names = _opened({"sales": sales, "claims": claims}, options)
    sold.split_by(wanted.by)
    money = [claimed.named(name) for name in cost_names]
    for column in money:
        claimed.free.pop(column, None)
    find_serials(sold, claimed)
    find_date(sold, "in_service", "sale")
    warn_of_rivals(sold, "in_service", "sale")
    _rule_out_doubts(sold, claimed)
    days, today = days_by_column(sold["in_service"], claimed, options)
    start = days.pop(sold["in_service"])
    if not options.get("as_of"):
        last = np.nanmax([1, *(np.nanmax(own, initial=1) for own in (start, *days.values()))])
        raise InputError(
            "nothing says until when the claims are complete. Give that date, as in --as-of "
            f"{iso_date(last)}, the last in the tables."
        )
    account = Account({"sales": start.size, "claims": claimed.columns[0].lines.size})
    units, owner = _units(sold, claimed, start, today, account)
    begun = np.where(owner < 0, np.nan, start[owner])
    find_claim_dates(claimed, days, begun, today, wanted.every_claim)
    money = cost_columns(claimed, money, account.checks) if wanted.priced else []
    since = -np.inf
    if wanted.since:
        if (since := np.floor(read_dates([], options.get("dates"), wanted.since)[1])) > today:
            raise InputError("--claims-since is after --as-of. Mend one.")
    if (failure := claimed["failure_date"]) not in days:
        days[failure] = np.floor(read_dates([failure], options.get("dates"))[0][0])
    number = _claim_numbers(claimed, owner, days[failure])
    when, costs = _earliest(days[failure], number), costs_in(claimed, money, number)
    recorded = (
        np.fmax(_earliest(days[claimed["recorded"]], number), when)
        if "recorded" in claimed
        else when
    )
    lags, recorded = recorded - when, recorded if wanted.every_claim else when
    sieve = _Sieve(claimed, account, costs if money else None)
    sieve.drop("claims_undated", np.isnan(when), "Claims with no date")
    sieve.drop("claims_after_as_of", recorded > today, "Claims after the as-of date", False)
    if wanted.since:
        sieve.drop("claims_before_since", when < since, "Claims before --claims-since", False)
    if sold.unfiltered is not sold.columns:
        serials = sold.unfiltered[sold["unit"].position]
        others = (owner < 0) & (
            joined(serials, claimed["unit"], np.zeros(serials.lines.size))[0] >= 0
        )
        sieve.drop("claims_of_other_sales", others, "Claims on the sales that were not read", False)
    sieve.drop("claims_without_sale", np.isnan(begun), "Claims with no sale")
    sieve.drop("claims_before_sale", when < begun, "Claims before their sale")
    sieve.drop("claims_after_warranty", when - begun > cover + 0.5, "Claims after the warranty")
    rows = _first_lines(sieve.kept, number, when)
    first = rows[np.sort(np.unique(owner[rows], return_index=True)[1])]
    account.rows |= {"units": int(units.sum()), "first_claims": first.size}
    if wanted.every_claim:
        account.rows["claims_repeated"] = rows.size - first.size
    else:
        what = "Repeated claims on a unit, for which the reserve does not provide"
        sieve.drop("claims_repeated", ~np.isin(number, number[first]), what)
        rows = first
    account.rows |= {"rows_used": int(sieve.kept.sum()), "claims_used": rows.size}
    if sieve.kept.sum() > rows.size:
        claimed.notes.append(
            f"The {sieve.kept.sum():,} rows that were used are lines of {rows.size:,} claims."
        )
    totals = (
        _totals(claimed, costs, number, sieve.kept, rows, wanted.open_at_zero)
        if money
        else costs[rows]
    )
    account.checks += money_checks(claimed, money, rows, totals, bool(cost_names))
    account.checks += _left_out(account, wanted.every_claim, lags[rows], when[rows], today)
    names, group = sold.groups()
    if len(names) > _MOST_GROUPS:
        raise sold.question(
            f"--by makes {len(names):,} groups, and {_MOST_GROUPS} is the most. Join some."
        )
    labels = (c for c in claimed.free if 1 < len(c.texts) + c.blank.any() <= 200)
    found = Sold(
        start[units],
        group[units],
        tuple(column_axes(sold, np.flatnonzero(units), apart, options.get("dates"), ("date",))),
        (np.cumsum(units) - 1)[owner[rows]],
        when[rows],
        recorded[rows],
        totals,
        {column.name: label_axis(column, rows, "") for column in labels},
        today,
        since,
        names if wanted.by else (),
    )
    for name, roles in (("Sales", sold), ("Claims", claimed)):
        account.notes += [roles.understanding().replace("Columns", name, 1), *roles.remarks()]
    return found, account


def _opened(sources: dict[str, Tabular], options: ReadingOptions) -> tuple[Roles, Roles, list[str]]:
    """An option that names a column goes to the table, or both, that has it.

    Last come the names of the columns that the user wants added up as the cost.
    """
    tables = {
        kind: open_table(
            source,
            expected=HEADER_WORDS | v.COST,
            decimal=options.get("decimal"),
            encoding=options.get("encoding"),
            sheet=options.get("sheet"),
        )
        for kind, source in sources.items()
    }
    chosen, only, without = (dict(options.get(key) or {}) for key in ("columns", "only", "without"))  # type: ignore[call-overload]
    ignore = as_list(options.get("ignore"))
    has = {kind: [words(name) for name in (*t.columns, *t.header)] for kind, t in tables.items()}
    costs = as_list(chosen.pop("cost", None))
    if costs and costs[0] not in tables["claims"].columns:
        costs = [part.strip() for name in costs for part in name.split("+")]
    for name in (*chosen.values(), *costs, *only, *without, *ignore):
        if not any(words(str(name)) in names for names in has.values()):
            raise unknown("column", name, [c for table in tables.values() for c in table.columns])
    for role in chosen.keys() - {*_ROLES["sales"], *_ROLES["claims"]}:
        known = dict.fromkeys((*_ROLES["sales"], *_ROLES["claims"], "cost"))
        raise unknown("role of a column", role, known)

    def roles_of(kind: str) -> Roles:
        def own(filters: Mapping[str, object]) -> dict[str, object]:
            return {name: values for name, values in filters.items() if words(name) in has[kind]}

        named = {r: n for r, n in chosen.items() if r in _ROLES[kind] and words(n) in has[kind]}
        ignored = [name for name in ignore if words(name) in has[kind]]
        return Roles(tables[kind], named, ignored, _ROLES[kind], own(only), own(without))

    return roles_of("sales"), roles_of("claims"), list(dict.fromkeys(costs))


def _rule_out_doubts(sold: Roles, claimed: Roles) -> None:
    for roles in (sold, claimed):
        for column, claim in roles.free.items():
            if claim.role == "count" and (column.rough != 1).any() and roles is sold:
                raise roles.question(
                    f"{column} is not always 1, and a serial is one unit. Give each unit a row, or "
                    f"give {ignoring(column)}."
                )
            few = column.texts if len(column.texts) <= 10 and not column.holds_numbers else []
            if refused := [text for text in few if v.CALLED_OFF.intersection(words(text))]:
                keep = " ".join(
                    flag("only", text, column.name) for text in few if text not in refused
                )
                raise roles.question(
                    f"{column} holds {listing(refused)}. To leave those rows out, give "
                    f"{keep or 'another file'}; to count them, {ignoring(column)}."
                )
    for column in sold.claiming("group"):
        if 1 < len(column.texts) < min(column.lines.size, 1000):
            sold.warnings.append(
                f"{column} splits the sales into {len(column.texts):,} groups, which were pooled. "
                f"For each alone, give {flag('by', column.name)}."
            )


def _units(
    sold: Roles, claimed: Roles, start: Array, today: float, account: Account
) -> tuple[Array, Array]:
    """Which sales count, and the one to which each claim belongs, or -1."""
    sieve = _Sieve(sold, account)
    sieve.drop("sales_undated", np.isnan(start), "Sales with no date")
    sieve.drop("sales_after_as_of", start > today, "Sales after the as-of date", False)
    owner, again = joined(sold["unit"], claimed["unit"], np.where(sieve.kept, start, np.inf))
    sieve.drop("sales_repeated", again, "Later sales of a serial")
    if not sieve.kept.any():
        raise InputError(f"{sold.table.path} has no sale by {iso_date(today)}. Check --as-of.")
    if (owner < 0).all():
        raise InputError(
            f"no claim's {claimed['unit']} ({listing(claimed['unit'].texts, 2)}) is among the "
            f"sales' {sold['unit']} ({listing(sold['unit'].texts, 2)}). Write them alike, or name "
            "the serials with --column unit=NAME."
        )
    if nameless := int((sold["unit"].blank & sieve.kept).sum()):
        sold.warnings.append(f"Sales with no serial, which no claim can match: {nameless:,}.")
    return sieve.kept, owner


def _claim_numbers(roles: Roles, owner: Array, days: Array) -> Array:
    """The claim of each row. Without a column of numbers, a unit's rows of one day are one."""

    unit = np.where(owner < 0, owner.max() + 1 + roles["unit"].labelled[1], owner)

    def numbers_claims(column: Column) -> bool:
        name = Heading(column.name)
        if not (name.has(_NUMBERED) and name.only(_NUMBERED, v.IDENTIFIER, {"warranty", "work"})):
            return False
        codes = column.labelled[1]
        first, claim = combined([codes, unit])
        # The number of a sale's order belongs to one unit too, but its rows lie months apart.
        apart, later = (
            np.sum(days - _earliest(days, claim) > _DAYS_A_CLAIM),
            claim.size - first.size,
        )
        return bool(
            0.9 * first.size <= codes.max() + 1
            and (apart <= 0.2 * later or name.has({"claim", "rma"}))
        )

    if "claim" not in roles and (column := next(filter(numbers_claims, roles.free), None)):
        roles.take("claim", column)
    key = np.unique(np.nan_to_num(days), return_inverse=True)[1]
    if "claim" in roles:
        key = np.where(roles["claim"].blank, key, key.max() + 1 + roles["claim"].labelled[1])
    return combined([unit, key])[1]


def _earliest(days: Array, number: Array) -> Array:
    """For each row, the first day of its claim."""
    first = np.full(number.max() + 1, np.nan)
    np.fmin.at(first, number, days)
    return first[number]


def _first_lines(kept: Array, number: Array, when: Array) -> Array:
    """One row for each claim, in the order of their dates."""
    rows = np.flatnonzero(kept)
    rows = rows[np.unique(number[rows], return_index=True)[1]]
    return rows[np.argsort(when[rows], kind="stable")]


def _totals(
    roles: Roles, costs: Array, number: Array, kept: Array, rows: Array, open_at_zero: bool
) -> Array:
    """The cost of each claim, over its lines."""
    given = kept & ~np.isnan(costs)
    totals = np.bincount(number, np.where(given, costs, 0))[number[rows]].round(9)
    require(
        (totals >= 0) & (totals < np.inf),
        lambda k: roles["cost"].place(rows[k]),
        "the cost {} is not allowed. Give 0 or more.",
        totals,
    )
    known = (np.bincount(number, given)[number[rows]] > 0) & ((totals > 0) | (not open_at_zero))
    return np.where(known, totals, np.nan)


def _left_out(
    account: Account, every_claim: bool, lags: Array, when: Array, today: float
) -> Iterator[FitCheck]:
    """Claims for which the reserve does not provide, where they are enough to matter."""
    rows = account.rows

    def share(keys: Sequence[str]) -> str:
        count = sum(rows[key] for key in keys)
        if count < 3 or count <= _MATERIAL * rows["rows_used"]:
            return ""
        money = (
            f", costing {sum(map(account.money.__getitem__, keys)):,.2f}," if account.money else ""
        )
        return f"Beside the {rows['rows_used']:,} rows that were used, {count:,}{money}"

    if text := share(_LOST):
        mend = "Add their sales or mend their dates; else the reserve may be too low."
        yield failed("claims left out", f"{text} have no date, or no sale before them. {mend}")
    if every_claim:
        return
    mend = "A named family does not provide for those. Leave out --family."
    if text := share(["claims_repeated"]):
        yield failed("repeated claims", f"{text} repeat a claim on a unit. {mend}")
    if lags.size and lags.mean() > _MATERIAL * np.mean(today - when):
        yield failed(
            "late reports",
            f"A claim reaches the file {lags.mean():.0f} days after its failure, on average, so "
            f"some are still on their way. {mend}",
        )
