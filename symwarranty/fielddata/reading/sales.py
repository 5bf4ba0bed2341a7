"""A table of sales and a table of claims, joined by serial. No row is dropped without a count."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError, flag, listing, unknown
from ...numerics.programs.arrays import Array
from ...tables.cells import words
from ...tables.columns import read_dates
from ...tables.dates import iso_date
from ...tables.table import Tabular, open_table
from ..checking.checks import FitCheck, failed
from . import vocabulary as v
from .axes import apart, column_axes, label_axis
from .claim_costs import cost_columns, costs_in, money_checks
from .claim_dates import days_by_column, find_claim_dates, find_date, warn_of_rivals
from .claim_lines import claim_numbers, claim_totals, earliest, first_lines
from .claims import HEADER_WORDS
from .options import ReadingOptions
from .roles import Roles, as_list, ignoring
from .serials import find_serials, joined
from .sold import Sold

_ROLES = {"sales": ("unit", "in_service"), "claims": ("unit", "failure_date", "recorded", "claim")}
_LOST = ("claims_undated", "claims_without_sale", "claims_before_sale")
_MATERIAL, _MOST_GROUPS = 0.03, 200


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
    since = _since(wanted.since, today, options.get("dates"))
    if (failure := claimed["failure_date"]) not in days:
        days[failure] = np.floor(read_dates([failure], options.get("dates"))[0][0])
    number = claim_numbers(claimed, owner, days[failure])
    when, costs = earliest(days[failure], number), costs_in(claimed, money, number)
    entered = earliest(days[claimed.taken.get("recorded", failure)], number)
    lags = np.fmax(entered - when, 0)
    recorded = when + lags * wanted.every_claim
    sieve = _Sieve(claimed, account, costs if money else None)
    sieve.drop("claims_undated", np.isnan(when), "Claims with no date")
    sieve.drop("claims_after_as_of", recorded > today, "Claims after the as-of date", False)
    if wanted.since:
        sieve.drop("claims_before_since", when < since, "Claims before --claims-since", False)
    _drop_the_uncovered(sieve, sold, owner, when - begun, cover)
    account.rows["units"] = int(units.sum())
    rows = _claims_in(sieve, number, owner, when, wanted.every_claim)
    totals = (
        claim_totals(claimed, costs, number, sieve.kept, rows, wanted.open_at_zero)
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


def _since(given: object, today: float, order: str | None) -> float:
    since = np.floor(read_dates([], order, given)[1]) if given else -np.inf
    if since > today:
        raise InputError("--claims-since is after --as-of. Mend one.")
    return since


def _drop_the_uncovered(
    sieve: _Sieve, sold: Roles, owner: Array, ages: Array, cover: float
) -> None:
    if sold.unfiltered is not sold.columns:
        serials = sold.unfiltered[sold["unit"].position]
        among_all, _ = joined(serials, sieve.roles["unit"], np.zeros(serials.lines.size))
        others = (owner < 0) & (among_all >= 0)
        sieve.drop("claims_of_other_sales", others, "Claims on the sales that were not read", False)
    sieve.drop("claims_without_sale", np.isnan(ages), "Claims with no sale")
    sieve.drop("claims_before_sale", ages < 0, "Claims before their sale")
    sieve.drop("claims_after_warranty", ages > cover + 0.5, "Claims after the warranty")


def _claims_in(sieve: _Sieve, number: Array, owner: Array, when: Array, every_claim: bool) -> Array:
    """One row for each claim that counts, in the order of their dates."""
    rows, tally = first_lines(sieve.kept, number, when), sieve.account.rows
    first = rows[np.sort(np.unique(owner[rows], return_index=True)[1])]
    if every_claim:
        tally["claims_repeated"] = rows.size - first.size
    else:
        what = "Repeated claims on a unit, for which the reserve does not provide"
        sieve.drop("claims_repeated", ~np.isin(number, number[first]), what)
        rows = first
    used = int(sieve.kept.sum())
    tally |= {"first_claims": first.size, "rows_used": used, "claims_used": rows.size}
    if used > rows.size:
        sieve.roles.notes.append(
            f"The {used:,} rows that were used are lines of {rows.size:,} claims."
        )
    return rows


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
