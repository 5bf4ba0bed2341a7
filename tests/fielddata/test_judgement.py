"""Records in other people's words: each is read rightly, or draws a question that leads on."""

import datetime
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import symwarranty as sw

AGES = [310, 520, 615, 780, 845, 1210, 1340]
FAILED = [1, 1, 0, 1, 1, 0, 1]
COUNTS = [1, 2, 140, 1, 3, 75, 2]
STARTS = [datetime.date(2019, 3, 14) + datetime.timedelta(37 * k) for k in range(7)]
ENDS = [start + datetime.timedelta(age) for start, age in zip(STARTS, AGES, strict=True)]
SERIALS = [f"K{k}7" for k in range(7)]
PLAIN = sw.fit("weibull", AGES, FAILED).parameters
COUNTED = sw.fit("weibull", AGES, FAILED, counts=COUNTS).parameters
LOWER, UPPER, SIZES = [0, 10, 20, 30, 20], [10, 20, 30, "", ""], [3, 8, 14, 60, 9]
BRACKETED = sw.fit("weibull", LOWER, upper=[10, 20, 30, np.inf, np.inf], counts=SIZES).parameters


def either(failed, running):
    failed = failed if isinstance(failed, list) else [failed]
    return [failed[k % len(failed)] if flag else running for k, flag in enumerate(FAILED)]


def csv(columns):
    rows = zip(*columns.values(), strict=True)
    return "\n".join(",".join(map(str, row)) for row in [columns, *rows])


@pytest.fixture
def fitted(saved):
    return lambda columns, **options: sw.fit("weibull", saved(csv(columns)), **options)


@pytest.mark.parametrize(
    "name",
    "Frequencies|Freq.|Anzahl|No. of bearings|How many|Occurrences|Pcs|Units|n_i|Tally|"
    "Number at this time|Group quantity|Weight|Zorbs|Stückzahl".split("|"),
)
def test_counts_under_any_heading(fitted, name):
    found = fitted({"Time": AGES, "Status": either("F", "S"), name: COUNTS})
    assert found.parameters == pytest.approx(COUNTED)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Kilocycles", "thousands of cycles"),
        ("Thousands of Cycles", "thousands of cycles"),
        ("Revolutions (millions)", "millions of revolutions"),
        ("Number of actuations", "actuations"),
        ("Mileage at repair", None),
        ("Hours since overhaul", "hours"),
        ("TSN [FH]", "hours"),
        ("life_min", "minutes"),
        ("Betriebsstunden", "hours"),
        ("End time", None),
        ("Cycles to failure", "cycles"),
        ("Espressos", None),
    ],
)
def test_ages_in_any_unit(fitted, name, unit):
    found = fitted({"Serial": SERIALS, name: AGES, "Cost": range(90, 20, -10), "Failed": FAILED})
    assert (found.parameters, found.time_unit) == (pytest.approx(PLAIN), unit)


@pytest.mark.parametrize(
    "names",
    [
        ("From", "To"),
        ("Start (h)", "Stop (h)"),
        ("Last good", "First bad"),
        ("Last inspection", "Found failed"),
        ("Min cycles", "Max cycles"),
        ("Von", "Bis"),
        ("L", "R"),
        ("t1", "t2"),
        ("Time 1", "Time 2"),
        ("Hours last OK", "Hours"),
        ("Foo", "Bar x"),
    ],
)
def test_intervals_under_any_headings(fitted, names):
    found = fitted({names[0]: LOWER, names[1]: UPPER, "Qty": SIZES})
    assert found.parameters == pytest.approx(BRACKETED)


@pytest.mark.parametrize(
    "statuses", [["Left", "Interval", "Interval", "Right", "Right"], list("LIIRR"), list("FFFSS")]
)
def test_kinds_of_censoring(fitted, statuses):
    found = fitted({"Start": LOWER, "End": UPPER, "Censoring": statuses, "n": SIZES})
    assert found.parameters == pytest.approx(BRACKETED)


@pytest.mark.parametrize(
    ("name", "failed", "running"),
    [
        ("Failure Mode", ["Wear", "Crack", "Pitting"], "Suspended"),
        ("Cause", ["Seal", "Shaft", "Rotor"], ""),
        ("Defect", ["Seal", "Shaft"], "None"),
        ("Reason for removal", ["Leaking", "Worn out"], "Planned overhaul"),
        ("Removal reason", "Unscheduled", "Scheduled"),
        ("WO type", ["CM", "EM"], "PM"),
        ("Type", "Corrective", "Preventive"),
        ("Result", ["Leak", "Cracked"], "Still running"),
        ("Finding", "Fault confirmed", "No fault found"),
        ("Pump status", "Not working", "Working"),
        ("Zustand", "ausgefallen", "intakt"),
        ("Xq", "F", "S"),
        ("Status", 1, -1),
        ("Failures", 1, 0),
        ("Alive", "no", "yes"),
    ],
)
def test_a_status_in_other_words(fitted, name, failed, running):
    found = fitted({"Hours": AGES, name: either(failed, running)})
    assert found.parameters == pytest.approx(PLAIN)


@pytest.mark.parametrize(
    "columns",
    [
        {"Date sold": STARTS, "RMA date": "failures", "Data as of": ENDS},
        {"Commissioned": STARTS, "Taken out": ENDS, "Why": either("Broken", "Upgrade")},
        {"Build date": [STARTS[0]] * 7, "Fitted": STARTS, "Date": ENDS, "Failed": FAILED},
        {"Start": STARTS, "End": ENDS, "Status": FAILED, "Labour hours": [2, 3, 0, 4, 1, 0, 2]},
        {"Installed": STARTS, "Removed": ENDS, "Status": FAILED, "Days": AGES},
        {"Installed": STARTS, "Removed": ENDS, "Status": FAILED, "Warranty end": ENDS[::-1]},
    ],
)
def test_dates_in_other_words(fitted, columns):
    failures = [end if flag else "" for end, flag in zip(ENDS, FAILED, strict=True)]
    columns = {name: failures if cells == "failures" else cells for name, cells in columns.items()}
    assert fitted(columns).parameters == pytest.approx(PLAIN)


@pytest.mark.parametrize(
    ("text", "survivors"),
    [
        ("Week,Failures,Suspensions / 1,2,5 / 2,4,0 / 3,7,30", [5, 0, 30]),
        ("Month,Failed,Censored / 1,2,1 / 2,4, / 3,7,1", [1, 0, 1]),
        ("Year,At risk,Deaths / 1,48,2 / 2,41,4 / 3,37,7", [5, 0, 30]),
        ("Months,No. failed,Surviving / 1,2,41 / 2,4,37 / 3,7,30", [0, 0, 30]),
        ("Months,Returns / 1,2 / 2,4 / 3,7", [0, 0, 0]),
    ],
)
def test_failures_per_period(saved, text, survivors):
    exposure = np.dot([1, 2, 3], np.add([2, 4, 7], survivors))
    assert sw.fit("exponential", saved(text)).parameters["rate"] == pytest.approx(13 / exposure)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Truck,Days,Qty,Event / A,5,2,Repair / A,9,0,End / B,3,1,Repair / B,11,,End", {}),
        ("Unit,Days,No. of failures,Event / A,5,2,Repair / A,9,0,End / B,3,1,F / B,11,0,End", {}),
        ("Unit,Days,Count / A,5,2 / A,9,0 / B,3,1 / B,11,0", {"recurrent": True}),
        ("Days,Count,Status / 2,2,F / 3,1,F / 6,0,S / 7,0,S", {}),
    ],
)
def test_an_end_row_is_one_unit(saved, text, options):
    assert sw.fit("exponential", saved(text), **options).parameters["rate"] == pytest.approx(3 / 20)


@pytest.mark.parametrize(
    "extra",
    [
        {"Customer": ["Total Energies", "Sum Ltd", "Total", "Max", "All Pumps", "Mean Well", "A"]},
        {"Operator": ["Max", "Min", "Al", "Max", "Jo", "Max", "Al"]},
        {"Bay": [3, 1, 2, 3, 1, 2, 1], "Shift": either("AM", "PM")},
        {"State": ["TX", "CA", "TX", "OH", "CA", "NY", "TX"]},
        {"Site": list("NSNSEWS"), "Year": [2019, 2020, 2020, 2021, 2019, 2022, 2021]},
        {"Speed (rpm)": [900, 1200] * 3 + [900], "Repair time": [2, 3, 0, 1, 5, 0, 2]},
        {"Remarks": ["x" * 200_000, "", "", "ok now", "", "", ""]},
        {"No.": range(1, 8)},
    ],
)
def test_harmless_columns_draw_no_word(fitted, extra):
    with warnings.catch_warnings():
        warnings.simplefilter("error", sw.ReadingWarning)
        found = fitted(extra | {"Hours": AGES, "Status": either("failed", "running")})
    assert found.parameters == pytest.approx(PLAIN)


@pytest.mark.parametrize(
    "row",
    ["Total,5620,", "Total pumps,5620,5", "Gesamt,5620,", ",5620,", "Average,803,", "Max,1340,"],
)
def test_a_summary_row_is_left_out(saved, row):
    found = sw.fit(
        "weibull", saved(f"{csv({'Pump': SERIALS, 'Hours': AGES, 'Failed': FAILED})}\n{row}")
    )
    assert found.parameters == pytest.approx(PLAIN)
    assert re.search("Line 9.* was left out", found.notes[1])


def test_pooled_groups_are_named(saved):
    path = saved(csv({"Vendor": list("AABBABA"), "Hours": AGES, "Failed": FAILED}))
    with pytest.warns(sw.ReadingWarning, match="'Vendor' splits the rows into 2 groups.*pooled"):
        assert sw.fit("weibull", path).parameters == pytest.approx(PLAIN)


@pytest.mark.parametrize(
    "text",
    [
        "Hours / 10 / 20+ / 30",
        "Failures,Right censored / 10,20 / 30,",
        "Unit,Failure time,Suspension time / A,10, / B,,20 / C,30,",
        "Hours,Censored / 10, / 20,x / 30,",
        "Hours,Censoring / 10,None / 20,Right / 30,None",
        "Failure no,Hours / 1,25 / 2,35",
    ],
)
def test_ages_as_books_print_them(saved, text):
    assert sw.fit("exponential", saved(text)).parameters["rate"] == pytest.approx(2 / 60)


def test_ranges_in_one_column(fitted):
    found = fitted({"Interval": ["<10", "10-20", "20 to 30", ">30", "20+"], "Count": SIZES})
    assert found.parameters == pytest.approx(BRACKETED)


@pytest.mark.parametrize(
    ("name", "cells"),
    [("Sample size", COUNTS), ("Load", COUNTS), ("UoM", either("hours", "days"))],
)
def test_a_harmless_name_does_not_hide_telling_values(fitted, name, cells):
    try:
        found = fitted({"Age": AGES, "Failed": FAILED, name: cells})
    except sw.InputError as question:
        assert name in str(question)
    else:
        assert found.parameters == pytest.approx(COUNTED)


ENTRY = [100, 0, 400, 250, 0, 900, 30]
LATE = sw.fit("weibull", AGES, FAILED, entry=ENTRY).parameters
FEW = [1, 2, 4, 1, 3, 2, 2]


@pytest.mark.parametrize(
    ("columns", "choice", "expected"),
    [
        ({"Hours": AGES, "Status": either(2, 1)}, 0, PLAIN),
        ({"Hours": AGES, "Censor": either(0, 1)}, 1, PLAIN),
        ({"Hours": AGES, "Kaputt?": FAILED}, 0, PLAIN),
        ({"Hours": AGES, "Order type": either("ZM02", "ZM01")}, 0, PLAIN),
        ({"Hours": AGES, "Removal reason": either("Seized", "Sold on")}, 0, PLAIN),
        ({"Hours": AGES, "Miles": AGES[::-1], "Failed": FAILED}, 0, PLAIN),
        ({"Hours": AGES, "Failed": FAILED, "Zorbs": FEW}, 1, PLAIN),
        (
            {"Hours": AGES, "Failed": FAILED, "Zorb's worth": FEW},
            0,
            sw.fit("weibull", AGES, FAILED, counts=FEW).parameters,
        ),
        ({"Start": ENTRY, "Stop": AGES, "Event": FAILED}, 1, LATE),
        ({"Hours at start": ENTRY, "Hours": AGES, "Event": FAILED}, 0, LATE),
        ({"Installed": STARTS, "Removed": ENDS, "Event": FAILED, "Hours": FEW}, 1, PLAIN),
        ({"Installed": STARTS, "Removed": ENDS, "Event": FAILED, "Duration": FEW}, 1, PLAIN),
        (
            {"Installed": STARTS, "Failure date": ENDS, "Reason": either("Worn", "Scheduled")},
            0,
            PLAIN,
        ),
        ({"A": AGES, "B": [2.5] * 3 + [7.5, 1, 4, 2], "Failed": FAILED}, 0, PLAIN),
    ],
)
def test_a_question_gives_the_flags_that_answer_it(saved, run_cli, columns, choice, expected):
    command = ["fit", saved(csv(columns)), "--family", "weibull", "--json"]
    asked = run_cli(*command)
    assert asked.code == 2
    one = r"""--(?:column|ignore|failed-value) (?:'[^']*'|"'"|[^\s;,.'])+"""
    offers = re.findall(rf"{one}(?: {one})*", asked.err)
    run = run_cli(*command, *shlex.split(offers[choice]))
    assert run.json["parameters"] == pytest.approx(expected), run.err


def test_a_problem_file_is_advised_in_its_own_keys(saved, run_cli, tmp_path):
    saved(csv({"Hours": AGES, "Status": either(2, 1)}))
    problem = 'model = "age-replacement"\n[lifetime]\nfamily = "weibull"\ndata = "data.csv"\n'
    costs = "\n[parameters]\npreventive_cost = 1\nfailure_cost = 5\n"
    (tmp_path / "p.toml").write_text(problem + costs)
    keys = re.search(r"as in (.*) and (.*); the rest", run_cli("solve", "p.toml").err).groups()
    (tmp_path / "p.toml").write_text(problem + "\n".join(keys) + costs)
    assert dict(sw.load("p.toml").lifetimes["lifetime"].values) == pytest.approx(PLAIN)


def test_a_warning_goes_to_standard_error(saved, run_cli):
    path = saved(csv({"Hours": AGES, "Failed": FAILED, "Zorbs": np.linspace(1.5, 2, 7)}))
    run = run_cli("fit", path, "--family", "weibull", "--json")
    assert run.err.startswith("warning: ") and "'Zorbs'" in run.err
    assert run_cli("fit", path, "--family", "weibull", "--ignore", "zorbs").err.count("Zorbs") == 0


def test_a_wide_table_gets_a_short_note(fitted):
    found = fitted({"Hours": AGES, "Failed": FAILED} | {f"tag {k}": SERIALS for k in range(500)})
    assert len(str(found)) < 2000


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, dict])
def test_a_frame_reads_as_its_file(frame):
    failures = [end if flag else None for end, flag in zip(ENDS, FAILED, strict=True)]
    lives = [datetime.timedelta(age) for age in AGES]
    for columns in (
        {"Hours": [age / 1 for age in AGES], "Failed": [bool(flag) for flag in FAILED]},
        {"Installed": STARTS, "Failure date": failures, "Last seen": ENDS},
        {"Life": lives, "Status": either("F", "S")},
    ):
        assert sw.fit("weibull", frame(columns)).parameters == pytest.approx(PLAIN)


def test_one_interval_blames_the_shape():
    with pytest.raises(sw.InputError, match="shape grows without bound"):
        sw.fit("weibull", [1], upper=[10])


def test_a_typed_threshold_is_a_shift():
    typed = sw.fit(sw.Lifetime.from_hazard("k/s*(max(t-100,0)/s)^(k-1)"), AGES, FAILED)
    shifted = sw.fit("weibull", np.subtract(AGES, 100), FAILED)
    assert [*typed.parameters.values()] == pytest.approx([*shifted.parameters.values()])


STRANGE = st.text("bdgjkqvxz", min_size=4, max_size=7)
TABLES = [
    {"Hours": AGES, "Status": either("F", "S"), "Count": COUNTS},
    {"Hours": AGES, "Failed": FAILED, "Count": FEW},
    {"Hours": AGES, "Failed": FAILED, "Entry": ENTRY},
    {"Hours": AGES, "Failure mode": either(["Wear", "Pitting"], "Censored")},
    {"Lower": LOWER, "Upper": UPPER, "Count": SIZES},
    {"Installed": STARTS, "Removed": ENDS, "Status": either("failed", "running")},
    {
        "Installed": STARTS,
        "Failure date": either("2024-05-01", ""),
        "Last seen": ["2024-06-01"] * 7,
    },
    {"Months": [1, 2, 3, 4], "Failures": [3, 5, 9, 4], "Suspensions": [10, 0, 7, 50]},
]
CELLS = st.sampled_from(
    [
        st.integers(0, 4),
        st.integers(0, 3000),
        st.floats(0, 2000).map(lambda x: round(x, 1)),
        st.sampled_from(["North", "South", "East"]),
        st.sampled_from(["yes", "no"]),
        st.sampled_from(["", "see log"]),
        st.dates(datetime.date(2018, 1, 1), datetime.date(2024, 1, 1)),
    ]
)


@settings(max_examples=250)
@given(st.sampled_from(TABLES), st.data())
def test_renaming_adding_or_reordering_never_gives_another_number(table, data):
    expected = sw.fit("exponential", table).parameters
    size = len(next(iter(table.values())))
    columns = [(data.draw(st.just(name) | STRANGE), cells) for name, cells in table.items()]
    for _ in range(data.draw(st.integers(0, 2))):
        name = data.draw(STRANGE | st.sampled_from(["Site", "Cost", "Comment", "Batch"]))
        columns.append((name, data.draw(st.lists(data.draw(CELLS), min_size=size, max_size=size))))
    changed = dict(data.draw(st.permutations(columns)))
    if len(changed) == len(columns):
        try:
            assert sw.fit("exponential", changed).parameters == pytest.approx(expected)
        except sw.InputError as question:
            assert "--" in str(question)
