"""What the page shows for a draft, in three stages, so that the quickest need not wait."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import asdict, replace

from ..errors import SymwarrantyError
from ..models import Model
from ..plot.curve import cost_charts
from ..problem_files.writing import file_text
from ..render.document import Heading
from ..render.html import to_fragment
from ..reporting.summary import Summary, summarise
from ..solving.solution import Solution
from .drafts import Draft, record_places
from .form.drawing import drawing
from .form.mistakes import Mistake, bad_numbers, placed
from .form.whole import Form, form_of
from .workspace import Workspace


def form_alone(draft: Draft) -> Draft:
    """After a change that may alter the fields, they are shown before a slow solve begins."""
    form = form_of(draft)
    return _described(form, None, bad_numbers(form))


def answer(workspace: Workspace, draft: Draft) -> Draft:
    """The form, and either its mistakes or the decision with its guarantee and its curve."""
    form = form_of(draft)
    mistakes: list[Mistake] = bad_numbers(form)
    model, shown = None, None
    try:
        built = workspace.model(form.problem)
        if not mistakes:
            model = built
            shown = _shown(model, Summary(_at_once(model)))
    except SymwarrantyError as error:
        mistake = placed(workspace.worded(error), form)
        if not mistakes or mistake.place not in (None, *(other.place for other in mistakes)):
            mistakes.append(mistake)
        model = None
    return _described(form, model, mistakes) | {"answer": shown}


def _described(form: Form, model: Model | None, mistakes: list[Mistake]) -> Draft:
    return {
        "form": drawing(form, model),
        "mistakes": list(map(asdict, mistakes)),
        "file": file_text(form.problem),
        "records": list(record_places(form.problem)),
    }


def details(workspace: Workspace, draft: Draft) -> Draft:
    """The answer again as the command line gives it: certified, and with its uncertainty."""
    model = workspace.model(form_of(draft).problem)
    return _shown(model, summarise(model, model.solve(certify=True)))


def derivation(workspace: Workspace, draft: Draft) -> Draft:
    """It needs no numbers, so a draft with empty fields has one too."""
    blocks = workspace.model(form_of(draft).problem).derive(certify=True).as_blocks()[1:]
    below_the_page = [replace(b, level=3) if isinstance(b, Heading) else b for b in blocks]
    return {"html": to_fragment(below_the_page)}


def account(workspace: Workspace, draft: Draft) -> Draft:
    """What each rule does, and whether it is worth having."""
    found = workspace.model(form_of(draft).problem).solve().account
    return {"html": to_fragment(found.as_blocks() if found else [])}


def prepare(workspace: Workspace, draft: Draft) -> Draft:
    """A value that leaves 0 brings new terms. They are derived while the user reads."""
    model = workspace.model(form_of(draft).problem)
    for parameter in model.parameters if not model.slow_rows else ():
        if model.values.get(parameter.name) == 0:
            with suppress(SymwarrantyError):
                moved = model.with_values({parameter.name: parameter.example})
                _shown(moved, Summary(moved.solve_rows(certify=False)))
    return {}


def _at_once(model: Model) -> Solution:
    """Without the intervals that an uncertain lifetime brings, which take many more solves."""
    uncertain = any(life.fitted_by or life.believed for life in model.lifetimes.values())
    return model.solve_rows(certify=False) if uncertain else model.solve()


def _shown(model: Model, summary: Summary) -> Draft:
    solution, charts = summary.solution, {}
    with suppress(SymwarrantyError):  # a cost that is undefined far from its optimum
        charts = summary.shading(cost_charts(model, solution))
    return {
        "title": model.title or model.wording.title,
        "instruction": solution.instruction(),
        "has_account": solution.account is not None,
        "guarantee": solution.guarantee,
        "facts": list(map(asdict, summary.facts())),
        "leeway": list(map(asdict, summary.leeway())),
        "doubts": to_fragment([*summary.misfits(), *summary.doubts()]),
        "charts": list(map(asdict, charts.values())),
    }
