import ast
import json
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
import sympy as sp
from oracle import MODIFIED, TWINS
from policies import DECISIONS, PROCESSES, build

import symwarranty as sw
from symwarranty.exporting.code import Names, Printer
from symwarranty.exporting.routines import ROUTINES
from symwarranty.problem_files.literature import examples

TESTS = Path(__file__).parents[1]
TITLE = 'A "pump"\'s """\\\nprint(1/0)\r\u2028 # coding: nothing $x$ <b>'
RUN_EACH = """
import runpy, sys
sys.modules.update(symwarranty=None, sympy=None, mpmath=None)
for path in sys.argv[1:]:
    runpy.run_path(path, run_name="__main__")
    print("---")
"""


def awkward():
    names = ["lambda", "np", "print", "β", "cost", "integral", "h", "t", "SCALE", "area_1", "u"]
    problem = {
        "model": "custom",
        "title": TITLE,
        "objective": {
            "decision": "def",
            "cost": f"({' + '.join(names)})*h(def) + 900/integral(R(v), v, 0, def)",
        },
        "lifetime": {"hazard": "special*t", "special": 0.1},
        "parameters": {name: n + 1 for n, name in enumerate(names)},
    }
    return sw.from_dict(problem)


def models():
    for family, twin in (TWINS | MODIFIED).items():
        integrated = family in ("gamma-falling", "lognormal", "mixture", "uniform", "threshold")
        for policy in ("periodic", "age")[: 1 + integrated]:
            yield f"{policy}-{family}", build(DECISIONS[policy][0], twin, DECISIONS[policy][2])
    for policy, (kind, _, values) in DECISIONS.items():
        yield policy, build(kind, TWINS["weibull"], values)
    for policy in ("repair-pro-rata", "rebate", "usage-repair", "renewing", "renewing-with-age"):
        yield policy, build(PROCESSES[policy][0], TWINS["weibull"], PROCESSES[policy][1])
    for name in examples().keys() - {"group-replacement"}:
        yield name, sw.load(examples()[name].path)
    for scale in (1e-6, 1e9):
        values = {"theta": 2 / scale, "lifetime.scale": scale}
        yield f"scale-{scale}", sw.load(examples()["replacement-last"].path).with_values(values)
    yield "belief", sw.load(TESTS / "format-1/post-warranty.toml")
    yield "fitted", sw.load(TESTS / "format-1/fitted.toml")
    yield "boundary", sw.Custom(decision="x", cost="(x + 7)^2", domain=[-3, 4])
    x = sp.Symbol("x")
    yield "jump", sw.Custom(decision=x, cost=(x - 2) ** 2 + sp.Piecewise((5, x < 3), (0, True)))
    yield "awkward", awkward()


MODELS = dict(sorted(models(), key=lambda pair: pair[0]))


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    """What each script prints, in a process that cannot import us or SymPy."""
    folder = tmp_path_factory.mktemp("scripts")
    for name, model in MODELS.items():
        (folder / name).write_text(sw.export(model), encoding="utf-8")
    command = [sys.executable, "-c", RUN_EACH, *MODELS]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    return dict(zip(MODELS, run.stdout.split("---\n"), strict=False))


@pytest.mark.parametrize("name", MODELS)
def test_a_script_finds_the_optimum(name, printed):
    *optimum, cost = (float(line.split("=")[1]) for line in printed[name].splitlines())
    solution = MODELS[name].solve()
    assert cost == pytest.approx(solution.cost, rel=1e-8, abs=1e-12)
    assert optimum == pytest.approx(list(solution.decisions.values()), rel=1e-7)


def test_a_script_follows_its_values_when_they_are_edited():
    model, names = MODELS["periodic"], {}
    exec(sw.export(model).replace("c_p = 2.0", "c_p = 31.0"), names)
    solution = model.with_values(replacement_cost=31).solve()
    assert names["optimum"]() == pytest.approx((solution.optimum, solution.cost))
    assert names["condition"](solution.optimum) == pytest.approx(0, abs=1e-9)


def test_a_title_is_only_a_comment():
    named, plain = awkward(), awkward()
    plain.title = ""
    assert ast.dump(ast.parse(sw.export(named))) == ast.dump(ast.parse(sw.export(plain)))


def test_sums_and_whole_numbers_can_be_written():
    j, n, x = sp.symbols("j n x", positive=True)
    terms = sp.binomial(n, j) * x**j / sp.factorial(j + 1) / sp.uppergamma(x, j + 1)
    expr = sp.Sum(terms, (j, 0, n)) + sp.Product(x + j, (j, 1, sp.floor(x))) / sp.ceiling(x)
    names = {"n": 4, "x": 2.6}
    exec("import numpy as np; from scipy import special", names)
    exec("".join(ROUTINES.values()), names)
    expected = float(expr.subs({n: 4, x: 2.6}).doit())
    assert eval(Printer(Names([])).doprint(expr), names) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "to", "words"),
    [
        (sw.load(examples()["group-replacement"].path), "python", "renewal function.*notebook"),
        (sw.AgeReplacement(sw.Weibull(shape=2)), "python", "needs a value for.*lifetime.scale"),
        (sw.AgeReplacement(sw.Lifetime.abstract()), "python", "abstract"),
        (MODELS["age"].with_values(failure_cost=[2, 3]), "notebook", "arrays"),
        (MODELS["age"], "notbook", "notebook"),
        (type("Mine", (sw.AgeReplacement,), {})(sw.Weibull()), "notebook", "your class Mine"),
    ],
)
def test_refusals(model, to, words):
    with pytest.raises(sw.InputError, match=words):
        sw.export(model, to)


def test_the_command(run_cli):
    file = examples()["checkpoint"].path
    assert "\ns = 2.0" in run_cli("export", file, "--to", "python", "--set", "s=2").out
    assert run_cli("export", file, "-o", "a.ipynb").code == 0
    assert json.loads(Path("a.ipynb").read_text("utf-8"))["nbformat"] == 4
    assert run_cli("export", examples()["group-replacement"].path, "-o", "a.py").code == 2
    assert not Path("a.py").exists()


def test_notebooks_run_in_a_real_kernel(tmp_path):
    unsolved = sw.AgeReplacement(sw.Lifetime.abstract(increasing=True))
    solved = [MODELS[name] for name in ("awkward", "fitted", "belief", "renewing")]
    first, *others = (nbformat.reads(sw.export(m, "notebook"), 4) for m in (*solved, unsolved))
    for notebook in (first, *others):
        nbformat.validate(notebook)
    first.cells.append(nbformat.v4.new_code_cell("print(ascii(model.title))"))
    for n, cell in enumerate(cell for notebook in others for cell in notebook.cells):
        first.cells.append(nbformat.from_dict({**cell, "id": f"later-{n}"}))
    nbclient.NotebookClient(first, timeout=300).execute(cwd=tmp_path)
    outputs = [output for cell in first.cells for output in cell.get("outputs", ())]
    shown = [output.get("data", {}) for output in outputs]
    words = "".join(data.get("text/markdown", "") for data in shown)
    assert all(model.solve().instruction() in words for model in solved)
    assert sum("image/png" in data for data in shown) == 7
    assert [o.text for o in outputs if o.output_type == "stream"] == [ascii(TITLE) + "\n"]
