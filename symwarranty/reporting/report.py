"""What goes into a report, and in what order."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import partial
from importlib.metadata import version

from .. import __version__, plot
from ..errors import InputError
from ..explain.derivation import derive
from ..lifetimes.bayesian import BayesianWeibull
from ..models import Model
from ..plot.chart import draw
from ..plot.curve import cost_charts
from ..problem_files.writing import problem_text
from ..render.display import Displayable
from ..render.document import Block, Heading, Verbatim, number, paragraph, say
from ..render.units import with_unit
from ..solving.solution import Solution
from ..studies.sensitivity import sensitivity
from .document_files import Content, Plot, as_html, save
from .summary import Summary, summarise

_SAMPLES = 100_000


class Report(Displayable):
    """A summary first; then the cost curve, derivation, sensitivity, checks, data and inputs."""

    def __init__(self, title: str, solution: Solution, content: Content) -> None:
        self.title, self.solution, self._content = title, solution, content

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write .html, .md, .tex or .pdf. Markdown and LaTeX get their figures beside them."""
        save(self._content, self.title, path)

    def html(self) -> str:
        """One page that works offline."""
        return as_html(self._content, self.title)

    def as_blocks(self) -> list[Block]:
        return [item for item in self._content if not isinstance(item, Plot)]

    def __repr__(self) -> str:
        return f"<Report on {self.title!r}>"


def report(
    model: Model, *, title: str | None = None, certify: bool = True, seed: int = 0
) -> Report:
    """Everything about one problem, ready to save and hand over."""
    if model.batch_shape():
        raise InputError("a report needs single values, not arrays. Use sweep for many.")
    solution = model.solve(certify=certify)
    title = title or model.title or model.wording.title
    summary = summarise(model, solution)
    content: list[Block | Plot] = [Heading(title, 1), *summary.as_blocks()]
    if solution.account:
        content += [Heading("How cycles end, and what they cost"), *solution.account.as_blocks()]
    content += _curves(model, summary)
    subject = replace(model.subject(), solve=lambda certify=False: solution)
    content += [
        Heading("Derivation"),
        *(
            replace(b, level=3) if isinstance(b, Heading) else b
            for b in derive(subject).as_blocks()[1:]
        ),
    ]
    content += [
        *_sensitivity(model, solution),
        *_simulation(model, solution, seed),
        *_evidence(model),
    ]
    versions = ", ".join(f"{name} {version(name)}" for name in ("sympy", "numpy", "scipy"))
    content += [
        Heading("Inputs"),
        paragraph(
            "Made by symwarranty {} (with {}) from this problem file.", __version__, versions
        ),
        Verbatim(problem_text(model)),
    ]
    return Report(title, solution, content)


def _curves(model: Model, summary: Summary) -> Content:
    charts = summary.shading(cost_charts(model, summary.solution))
    content: list[Block | Plot] = [Heading("Cost curve")] if charts else []
    if len(drawn := list(charts)[:2]) == 2:
        caption = say("The {} over {} and {}.", model.wording.cost, *drawn)
        both = partial(plot.contours, model, solution=summary.solution, decisions=drawn)
        content.append(Plot("contours", caption, both))
    for position, (name, chart) in enumerate(charts.items()):
        against = name if len(model.decisions) > 1 else "the decision"
        against = against if model.decisions else "the length of the warranty"
        caption = say("The {} against {}.", model.wording.cost, against)
        content.append(
            Plot(f"cost-{position + 1}" if position else "cost", caption, partial(draw, chart))
        )
    return content


def _sensitivity(model: Model, solution: Solution) -> Content:
    study = sensitivity(model, solution=solution)
    if not study.effects:
        return []
    figure = Plot("sensitivity", say("Elasticities."), partial(plot.sensitivity, study))
    moves = any(
        effect.cost_elasticity or any(effect.elasticities.values())
        for effect in study.effects.values()
    )
    return [Heading("Sensitivity"), *([figure] if moves else []), *study.as_blocks()]


def _simulation(model: Model, solution: Solution, seed: int) -> Content:
    heading = Heading("Check by simulation")
    try:
        run = model.simulate(solution.optimum, samples=_SAMPLES, seed=seed)
    except InputError as error:
        return [heading, paragraph("There is none: {}", str(error))]
    gap = abs(run.mean - solution.cost)
    if gap <= 1e-9 * abs(solution.cost):
        verdict = "They agree."
    elif not run.standard_error:
        verdict = "Every sample cost the same, so failures are too rare for this check to tell."
    else:
        errors = gap / run.standard_error
        verdict = f"That is {number(errors, 2)} standard errors away. " + (
            "They agree."
            if errors < 3.3
            else "They disagree, so treat the result with caution. Very long lives can mislead a "
            "simulation."
        )
    return [
        heading,
        paragraph(
            "The policy was played out failure by failure, without its cost formula, from the seed "
            "{}.",
            str(seed),
        ),
        *run.as_blocks(),
        paragraph(
            "The formula gives {}. {}",
            with_unit(number(solution.cost), solution.labels.cost),
            verdict,
        ),
    ]


def _evidence(model: Model) -> Content:
    content: list[Block | Plot] = []
    for role, life in model.lifetimes.items():
        whose = "" if role == "lifetime" else f" ({role} unit)"
        if life.fitted_by is not None:
            figure = Plot(
                f"fit-{role}",
                say("The fitted lifetime against the data."),
                partial(plot.fit, life.fitted_by, time=model.units.time),
            )
            content += [Heading(f"Fit to the data{whose}"), *life.fitted_by.as_blocks(), figure]
            if any(check.comparison for check in life.checks):
                caption = say("Observed over expected failures, along each axis that was checked.")
                content.append(Plot(f"checks-{role}", caption, partial(plot.checks, life)))
        elif isinstance(life, BayesianWeibull):
            spans = {
                name: " to ".join(number(end, 4) for end in ends)
                for name, ends in life.credible_intervals().items()
            }
            content += [
                Heading(f"Belief about the lifetime{whose}"),
                paragraph(
                    "With 95% credibility, the shape is {} and the coefficient {}.",
                    spans["shape"],
                    spans["coefficient"],
                ),
                Plot(
                    f"belief-{role}",
                    say("Prior and posterior of the shape."),
                    partial(plot.posterior, life),
                ),
            ]
    return content
