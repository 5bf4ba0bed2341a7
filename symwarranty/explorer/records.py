"""What the page shows of a file of records: the reader's verdicts, and the fit."""

from __future__ import annotations

from dataclasses import asdict
from typing import cast

from ..errors import SymwarrantyError
from ..fielddata.reading.advice import advice_as_keys
from ..fielddata.reading.options import READING_OPTIONS, ReadingOptions
from ..fielddata.reading.records import open_records, records_in
from ..plot.paper import probability_chart
from ..render.document import Bullets
from ..render.html import to_fragment
from .drafts import Draft, Place, replaced, table_at
from .form.drawing import drawn_section
from .form.records import asked_for, column_section, option_section
from .workspace import Workspace


def records_view(workspace: Workspace, draft: Draft, place: Place) -> Draft:
    """A question of the reader's leaves the columns in view, for the user to answer it there."""
    table = table_at(draft, place)
    options = cast(ReadingOptions, {key: table[key] for key in READING_OPTIONS if key in table})
    view: Draft = {"name": table.get("data"), "fault": "", "chart": None, "fit": ""}
    roles, settled, notes = None, False, []
    option_fields = option_section(place)
    try:
        with advice_as_keys():
            roles = open_records(workspace.path_of(str(view["name"])), options)
            records_in(roles, table.get("recurrent"), options)
            settled, notes = True, roles.remarks()
        # A belief is updated, and has no fit.
        if fit := workspace.lifetime(replaced(table, ("weight",), None)).fitted_by:
            notes += [note for note in fit.notes if note not in fit.data.notes]
            view["fit"] = to_fragment(b for b in fit.as_blocks() if not isinstance(b, Bullets))
            time = str(table_at(draft, ("units",)).get("time", ""))
            view["chart"] = asdict(probability_chart(fit, time))
    except SymwarrantyError as error:
        view["fault"], view["asked"] = asked_for(workspace.worded(error), option_fields)
    return view | {
        "notes": list(map(workspace.worded, notes)),
        "columns": drawn_section(column_section(place, table, roles, settled)),
        "options": drawn_section(option_fields),
    }
