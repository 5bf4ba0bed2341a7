"""The page in real Chromium, as a user works in it."""

import json
import re
from pathlib import Path

import pytest
from driver import CHROMIUM, chromium, served, settled
from playwright.sync_api import expect

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
expect.set_options(timeout=60_000)
HOSTILE = "<img src=x onerror=alert(1)>"
# Either of two columns could be the age, so the reader has to ask.
RECORDS = f"""{HOSTILE},hours,cycles,status
a,410,95,failed
b,655,170,failed
c,700,120,running
d,820,260,failed
e,905,190,failed
f,1140,330,failed
g,1300,280,running
"""
DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
TOO_WIDE = "document.documentElement.scrollWidth > document.documentElement.clientWidth"


@pytest.fixture(scope="module")
def running():
    with served(Path(__file__).parents[2] / "examples/pump.toml") as address, chromium() as browser:
        yield address, browser


@pytest.fixture
def page(running):
    """It fails a test in which a script breaks, or anything is asked of another address."""
    address, browser = running
    origin, faults = address.partition("/?")[0], []
    with browser.new_context(permissions=["clipboard-read", "clipboard-write"]) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("request", lambda asked: origin in asked.url or faults.append(asked.url))
        page.goto(address)
        settled(page)
        yield page
    assert not faults


def field(page, name):
    return page.get_by_role("textbox", name=name, exact=True)


def downloaded(page, label):
    page.locator("summary", has_text="Download").click()
    with page.expect_download() as download:
        page.get_by_role("button", name=label, exact=True).click()
    download.value.save_as(download.value.suggested_filename)
    return Path(download.value.suggested_filename)


def test_from_a_dropped_file_to_a_downloaded_report(page, run_cli):
    page.evaluate(DROP, ["pumps.csv", RECORDS])
    records = page.locator("#records")
    expect(records.get_by_role("alert")).to_contain_text("cycles")
    records.get_by_label("cycles", exact=True).select_option(label="Not used")
    expect(records.locator(".data circle")).to_have_count(5)
    expect(records.get_by_label("hours", exact=True)).to_have_value("Age (auto)")
    expect(records.get_by_label(HOSTILE)).to_have_value("Not used (auto)")
    field(page, "Money in").fill("EUR")
    expect(page.locator("#doubts")).to_contain_text(re.compile("if the model held.*EUR", re.S))
    instruction = page.locator("#instruction").inner_text()
    assert re.match(r"Replace at age 5\d\d\.\d+ hours", instruction)

    report = downloaded(page, "Report").read_text("utf-8")
    assert instruction in report and "Fit to the data" in report and HOSTILE not in report
    Path("pumps.csv").write_text(RECORDS)
    assert run_cli("solve", downloaded(page, "Problem file")).out.startswith(instruction)


def test_a_slider_moves_the_answer_by_keyboard(page, run_cli):
    curve = page.locator("#charts .curve path").get_attribute("d")
    field(page, "Failure cost").focus()
    for key in ["Tab", *["ArrowRight"] * 3]:
        page.keyboard.press(key)
    expect(field(page, "Failure cost")).to_have_value("530")
    settled(page)
    Path("p.toml").write_text(page.locator("#file-text").input_value())
    optimum = json.loads(run_cli("solve", "p.toml", "--json").out)["optimum"]
    assert optimum < 490 and f"{optimum:.6g}" in page.locator("#instruction").inner_text()
    assert page.locator("#charts .curve path").get_attribute("d") != curve
    expect(page.get_by_role("slider", name="Failure cost")).to_be_focused()


def test_a_mistake_shows_beside_its_field_and_nothing_is_lost(page):
    field(page, "Shape").fill("2,5")
    expect(field(page, "Shape")).to_have_accessible_description(re.compile("with a point"))
    page.get_by_label("Family").select_option(label="Gamma")
    settled(page, "complete")
    page.get_by_label("Family").select_option(label="Weibull")
    expect(field(page, "Shape")).to_have_value("2,5")
    page.reload()
    expect(field(page, "Shape")).to_have_value("2,5")
    page.get_by_label("Example").select_option("burn-in")
    expect(page.locator("#instruction")).to_contain_text("b = ")
    page.get_by_role("button", name="Undo").click()
    expect(field(page, "Shape")).to_have_value("2,5")


def test_a_typed_cost_is_derived_and_its_latex_copied(page):
    page.get_by_label("Model", exact=True).select_option("custom")
    field(page, "Cost").fill("")
    field(page, "Cost").press_sequentially("c_p + wear*H(T)")
    field(page, "wear").fill("40")
    expect(page.locator("#facts")).to_contain_text("Proved")
    settled(page)
    page.get_by_role("button", name="Copy LaTeX").and_(page.locator(".copy")).first.press("Enter")
    expect(page.locator("#toast")).to_contain_text("copied")
    copied = page.evaluate("navigator.clipboard.readText()")
    assert "=" in copied and "c_{p}" in copied and "wear" in copied
    assert page.locator("#derivation math").count() > 20 and not page.locator("merror").count()


def test_rules_are_built_with_buttons(page):
    page.get_by_label("Model", exact=True).select_option("policy")
    page.get_by_role("button", name="Add a rule").click()
    expect(field(page, "Decide")).to_have_value("T, N")
    page.get_by_role("button", name="Remove").nth(1).click()
    expect(page.get_by_role("heading", name="Rule 3")).to_be_hidden()
    field(page, "c_N").fill("110")
    expect(page.locator("#instruction")).to_contain_text("failure number")
    expect(page.locator("#charts .dots circle").first).to_be_visible()


def test_a_pasted_problem_stays_text_and_a_bad_one_is_kept(page):
    page.get_by_role("tab", name="Problem file").click()
    text = page.locator("#file-text").input_value().replace("Feed pump", HOSTILE)
    page.locator("#file-text").fill(text.replace("scale", "scael"))
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#file-mistake")).to_contain_text("Did you mean 'scale'")
    assert "scael" in page.locator("#file-text").input_value()
    page.locator("#file-text").fill(f'{text}\n[units]\ntime = "{HOSTILE}"\n')
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#derivation")).to_contain_text(f"1000 {HOSTILE}")
    expect(page.locator("#title")).to_have_text(HOSTILE)
    assert not page.locator("main img").count()


def test_a_slow_solve_shows_progress_and_gives_way(page):
    """The first request is held back, as a slow one would be."""
    held = []
    page.route("**/ask/answer", lambda route: held.append(route), times=1)
    field(page, "Failure cost").fill("5000")
    expect(page.get_by_role("progressbar")).to_be_visible()
    with page.expect_event("requestfailed"):
        field(page, "Failure cost").fill("100")
    expect(page.locator("#instruction")).to_contain_text("Do not replace early")
    settled(page)
    expect(page.get_by_role("progressbar")).to_be_hidden()


def test_it_fits_a_narrow_window(page):
    page.set_viewport_size({"width": 340, "height": 640})
    expect(page.locator("#glance")).to_be_in_viewport()
    page.evaluate(DROP, ["pumps.csv", RECORDS.replace("cycles", "serial")])
    expect(page.locator("#records .data circle")).to_have_count(5)
    for tab in page.get_by_role("tab").all():
        tab.click()
        assert not page.evaluate(TOO_WIDE), tab.inner_text()
