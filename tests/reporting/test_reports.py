import json
import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import symwarranty as sw

STORED = Path(__file__).parents[1] / "format-1"
AGE = sw.AgeReplacement(sw.Weibull(scale=1000, shape=2.5), preventive_cost=1, failure_cost=5)
HOSTILE = r"</title><script>alert(1)</script> \input{x} $5 & 10% #1_é 泵"
CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
# Loads each report in a frame as wide as a phone, and writes down what the browser laid out.
PROBE = """<body><script>
const found = {};
function measure(frame) {
  const page = frame.contentDocument;
  const sizes = tag => [...page.querySelectorAll(tag)].map(e => e.getBoundingClientRect());
  found[frame.name] = {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    figures: sizes("figure > svg").filter(box => box.height > 100).length,
    formulas: sizes("math").filter(box => box.width > 0).length,
    errors: sizes("merror").length,
    requests: frame.contentWindow.performance.getEntriesByType("resource").length,
  };
  document.title = JSON.stringify(found);
}
</script>"""
FRAME = '<iframe name="{0}" src="{0}.html" width="360" onload="measure(this)"></iframe>'
matplotlib.use("agg")


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name.endswith(("src", "href"))]

    def handle_data(self, data):
        self.text += data


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_every_models_report_works_offline_on_a_phone(tmp_path):
    frames = ""
    for path in sorted(STORED.glob("*.toml")):
        sw.report(sw.load(path)).save(tmp_path / f"{path.stem}.html")
        page = Tags((tmp_path / f"{path.stem}.html").read_text("utf-8"))
        assert (
            all(link.startswith("#") for link in page.links)
            and not {"script", "link", "img"} & page.tags
        )
        assert "They disagree" not in page.text and not re.search(r"\\[a-z]{3,}|\bnan\b", page.text)
        frames += FRAME.format(path.stem)
    (tmp_path / "probe.html").write_text(PROBE + frames)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        CHROMIUM,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    run = subprocess.run(
        [*command, (tmp_path / "probe.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    found = json.loads(re.search("<title>(.*)</title>", run.stdout)[1])
    assert len(found) == frames.count("<iframe")
    for name, page in found.items():
        assert (page["overflow"], page["errors"], page["requests"]) == (0, 0, 0), name
        assert page["figures"] >= 2 and page["formulas"] > 10, name


def test_the_order_of_a_report():
    text = sw.report(sw.load(STORED / "fitted.toml")).markdown()
    sections = "Cost curve, Derivation, Sensitivity, Check by simulation, Fit to the data, Inputs"
    assert ", ".join(re.findall("^## (.*)", text, re.MULTILINE)) == sections
    assert text.split("\n\n")[1] == "The expected warranty cost of a unit sold is 10."


def test_a_report_opens_with_what_a_manager_needs():
    model = AGE.with_units(time="hours", money="EUR")
    opening = sw.report(model).markdown().partition("## ")[0]
    assert "Replace at age 493.047 hours" in opening and "| Saving | 38.6% (0.002173 EUR" in opening
    assert "| How sure | Proved" in opening and "taken as exact" in opening
    ranges = re.findall(r"Within (\d)% of the best \| from (\S+) to (\S+) hours", opening)
    assert [percent for percent, _, _ in ranges] == ["1", "5"]
    for percent, *ends in ranges:
        dearer = model.evaluate(list(map(float, ends))) / model.solve().cost - 1
        assert dearer == pytest.approx(int(percent) / 100, rel=5e-3)
    fitted = model.with_values(lifetime=sw.fit("weibull", [410, 655, 700, 820, 905, 1140]).lifetime)
    opening = sw.report(fitted).markdown().partition("## ")[0]
    assert "95% confidence intervals" in opening and "taken as exact" not in opening


def test_the_room_around_whole_numbers_several_decisions_and_a_maximum():
    def opening(**statement):
        return sw.report(sw.Custom(**statement)).markdown().partition("## ")[0]

    # 100 + (N - 6)^2/2 is within 1% of 100 for |N - 6| <= 1.4, and within 5% for 3.2.
    text = opening(cost="100 + (N - 6)^2/2", decision="N", integer=["N"])
    assert "from 5 to 7" in text and "from 3 to 9" in text
    text = opening(cost="100 - (x - 4)^2 - (y - 9)^2/4", decision=["x", "y"], maximise=True)
    assert "x from 3 to 5; y from 7 to 11" in text and "| Value | 100" in text
    text = opening(cost="99 + (x - 4)^2", decision="x", subject_to=["x <= 3"])
    assert "from 2.586 to 3 " in text and "holds the optimum back, by 1." in text


def test_the_inputs_reproduce_the_answer(tmp_path):
    (tmp_path / "again.toml").write_text(
        re.search("```\n(.*)```", sw.report(AGE).markdown(), re.DOTALL)[1]
    )
    assert sw.load(tmp_path / "again.toml") == AGE


def test_a_title_stays_text_in_html_and_markdown(tmp_path):
    report = sw.report(AGE, title=HOSTILE)
    page = Tags(report.html())
    assert "script" not in page.tags and page.text.count(HOSTILE) == 2
    report.save(tmp_path / "my report.md")
    text = (tmp_path / "my report.md").read_text("utf-8")
    assert "<script" not in text and r"\$5" in text
    assert all((tmp_path / name).exists() for name in re.findall(r"\]\((.*)\)", text))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_title_stays_text_in_a_pdf(run_cli):
    source = (STORED / "custom.toml").read_text("utf-8")
    Path("p.toml").write_text(f"title = '{HOSTILE}'\n{source}", encoding="utf-8")
    assert run_cli("report", "p.toml", "-o", "r.pdf").code == 0
    assert Path("r.pdf").read_bytes().startswith(b"%PDF")


def test_no_tex_engine_is_explained(run_cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    run = run_cli("report", STORED / "custom.toml", "-o", "r.pdf")
    assert run.code == 2 and "Install TeX Live" in run.err and not Path("r.pdf").exists()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(sw.MissingDependencyError, match="pip install matplotlib"):
        sw.plot.cost_curve(AGE)


def drawn(plot, *arguments, **options):
    ax = Figure().subplots()
    assert plot(*arguments, **options, ax=ax) is ax
    ax.figure.canvas.draw()
    return ax


def test_the_cost_curve_shows_the_dip_its_rivals_and_the_never_level():
    model = sw.load(STORED / "age-mixture.toml")
    ax, solution = drawn(sw.plot.cost_curve, model), model.solve()
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    assert lines["cost"][:, 1].min() == pytest.approx(solution.cost)
    assert lines["candidates that lost"][0, 0] == solution.candidates[0].at
    assert (
        ax.get_ylim()[0] < solution.cost < lines["running to failure"][0, 1] < ax.get_ylim()[1] < 1
    )


def test_a_curve_shows_whole_numbers_as_dots_and_what_is_forbidden_in_grey():
    model = sw.Custom(
        cost="1 + (x - 4)^2 + (N - 3)^2", decision=["x", "N"], integer=["N"], subject_to=["x <= 3"]
    )
    x, y = drawn(sw.plot.cost_curve, model, decision="N").lines[0].get_data()
    assert x.tolist() == list(range(1, 9)) and y == pytest.approx(2 + (x - 3) ** 2)
    lines = {line.get_label(): line.get_data() for line in drawn(sw.plot.cost_curve, model).lines}
    x, y = lines["not allowed"]
    assert np.isnan(y[x < 3]).all() and y[x > 3] == pytest.approx(1 + (x[x > 3] - 4) ** 2)


def test_axes_carry_units():
    ax = drawn(sw.plot.cost_curve, AGE.with_units(time="hours", money="$"))
    assert ax.get_xlabel().endswith("replaced (hours)")
    assert ax.get_ylabel() == r"expected cost (\$ per hour)"


def test_a_weibull_sample_is_straight_on_probability_paper():
    ages = sw.Weibull(scale=50, shape=3).quantile((np.arange(20) + 0.5) / 20)
    ax = drawn(sw.plot.probability, sw.fit("weibull", ages), time="days")
    x, y = ax.lines[1].get_data()
    assert y == pytest.approx((x / 50) ** 3) and len(x) == 20
    ticks = {label.get_text(): label.get_position()[1] for label in ax.get_yticklabels()}
    assert ticks["50%"] == pytest.approx(np.log(2)) and ax.get_xlabel() == "age (days)"


def test_the_policy_map_changes_hands_where_the_costs_cross():
    rival = sw.Custom(cost="c/1000", length="1", c=3.462)
    ax = drawn(
        sw.plot.policy_map,
        {"age": AGE, "$lease_": rival},
        ("failure_cost", [4.9, 5.1]),
        ("c", [3.462, 9]),
    )
    assert ax.collections[0].get_array().reshape(2, 2).tolist() == [[0, 1], [0, 0]]


def test_the_other_plots():
    result = sw.sweep(AGE, {"failure_cost": [1, 5, 9], "shape": [2.5, 4]})
    assert drawn(sw.plot.sweep, result).lines[0].get_ydata() == pytest.approx(
        result["optimum"][::2] * [np.nan, 1, 1], nan_ok=True
    )
    assert max(
        bar.get_width() for bar in drawn(sw.plot.sensitivity, sw.sensitivity(AGE)).patches
    ) == pytest.approx(1)
    assert set(drawn(sw.plot.hazard, sw.Exponential(rate=2)).lines[0].get_ydata()) == {2}
    belief = sw.load(STORED / "post-warranty.toml").lifetimes["lifetime"]
    assert sum(
        bar.get_height() for bar in drawn(sw.plot.posterior, belief).patches
    ) == pytest.approx(2)
    x, density = drawn(sw.plot.posterior, belief, "coefficient").lines[1].get_data()
    assert np.diff(x) @ density[1:] == pytest.approx(1, abs=0.01)
    assert drawn(sw.plot.fit, sw.fit("weibull", [1, 2, 3, 5])).lines[0].get_ydata().tolist() == [
        0,
        0.25,
        0.5,
        0.75,
        1,
    ]
    forecast = sw.forecast("weibull", [(100, [3, 3, 5]), (140, [2, 4])], 2)
    assert [bar.get_height() for bar in drawn(sw.plot.forecast, forecast).patches] == [
        3,
        5,
        9,
        *forecast.expected,
    ]
