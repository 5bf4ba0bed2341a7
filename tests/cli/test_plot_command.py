from pathlib import Path

import pytest

import symwarranty as sw
from symwarranty.cli.plots import Kind

STORED = Path(__file__).parents[1] / "format-1"
AGE, BLOCK = STORED / "age-competing.toml", STORED / "block.toml"
AXES = ["--vary", "failure_cost=5:50:3", "--vary", "preventive_cost=1,2"]
# Each kind's arguments, and words that only its picture has.
KINDS = {
    "cost": ([BLOCK], "optimum, at"),
    "contours": ([STORED.parents[1] / "examples/price-and-warranty.toml"], "optimum, at P"),
    "hazard": ([BLOCK], "hazard (per week)"),
    "sensitivity": ([AGE], "change in percent"),
    "fit": ([STORED / "fitted.toml"], "data (Kaplan-Meier)"),
    "probability": ([STORED / "fitted.toml"], "50%"),
    "checks": ([STORED / "fitted.toml"], "observed / expected"),
    "posterior": ([STORED / "post-warranty.toml"], "prior"),
    "sweep": ([BLOCK, *AXES[:2]], "optimum (weeks)"),
    "policy-map": ([AGE, BLOCK, *AXES], "cheapest"),
    "forecast": (["chart.csv", "--periods", 3], "observed"),
}


def test_the_command_draws_all_that_python_does():
    names = {name.replace("_curve", "").replace("_", "-") for name in sw.plot.__all__}
    assert names - {"plan"} == set(Kind) == set(KINDS)  # `plan --chart` draws that one


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind(kind, run_cli):
    Path("chart.csv").write_text("month,sold,Feb,Mar,Apr\nJan,100,3,3,5\nFeb,140,,2,4\n")
    arguments, words = KINDS[kind]
    units = ["--set", "units.time=weeks"] * (BLOCK in arguments)
    run = run_cli("plot", *arguments, *units, "--kind", kind, "-o", "p.svg")
    assert run.code == 0, run.err
    assert words in Path("p.svg").read_text("utf-8")


@pytest.mark.parametrize(("name", "start"), [("c.png", b"\x89PNG"), ("c.PDF", b"%PDF")])
def test_formats(name, start, run_cli):
    assert run_cli("plot", BLOCK, "-o", name).code == 0
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "mend"),
    [
        (["-o", "c.gif"], "End it in .png"),
        (["--kind", "fit"], 'data = "..."'),
        (["--kind", "sweep"], "needs --vary"),
        (AXES, "--vary is for --kind sweep"),
        ([AGE], "several files are for --kind policy-map"),
    ],
)
def test_bad_input_writes_nothing(arguments, mend, run_cli):
    run = run_cli("plot", BLOCK, "-o", "c.png", *arguments)
    assert run.code == 2 and mend in run.err and not list(Path().iterdir())
