"""A reader's advice names flags. For a problem file, it is put as that file's keys."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ...errors import InputError

_VALUE = r"""(?:'[^']*'(?:"'"'[^']*')*|[^\s;,]*[^\s;,.])"""
_KEY = r"""(?:'[^']*'(?:"'"'[^']*')*|[^\s=]+)"""
_FLAG = re.compile(
    rf"--(column|only|without) ({_KEY})=({_VALUE})"
    rf"|--(ignore|failed-value|dates|decimal|follow-up)[ =]({_VALUE})"
)
_BARE = {
    "--no-recurrent": "recurrent = false",
    "--recurrent": "recurrent = true",
    **{f"--{name}": name.replace("-", "_") for name in ("as-of", "time-unit", "encoding", "sheet")},
    "--failed-value name": "failed_value name",
    "--failed-value gives": "failed_value gives",
    "--failed-value says": "failed_value says",
    "--failed-value if": "failed_value if",
    "give --by": "set only, or run sweep with --by",
    "alone, with --by": "alone, with only or with sweep --by",
    "name that with --by": "name that in only or in sweep --by",
    "--renewals": "renewals = true",
    "--column gives": "columns gives",
}
_LISTS = ("ignore", "failed_value")
wording: ContextVar[Callable[[str], str]] = ContextVar("wording", default=str)
"""What notes and warnings pass through."""


def as_keys(message: str) -> str:
    """
    >>> print(as_keys("Give --column lower=A --column upper='B 2'; if not, --ignore A."))
    Give columns = {lower = "A", upper = "B 2"}; if not, ignore = ["A"].
    """
    for name, key in _BARE.items():
        message = message.replace(name, key)
    return re.sub(rf"(?:{_FLAG.pattern})(?: (?:{_FLAG.pattern}))*", _keys_for, message)


def _keys_for(flags: re.Match[str]) -> str:
    entries: dict[str, dict[str, list[str]]] = {}
    for table, name, named, option, value in _FLAG.findall(flags[0]):
        key = {"column": "columns"}.get(table, table) or option.replace("-", "_")
        text = value if key == "follow_up" else _quoted(named or value)
        name = name if re.fullmatch(r"[\w-]*", name, re.ASCII) else _quoted(name)
        entries.setdefault(key, {}).setdefault(name, []).append(text)

    def written(key: str, texts: list[str]) -> str:
        return f"[{', '.join(texts)}]" if key in _LISTS or texts[1:] else texts[0]

    return " and ".join(
        f"{key} = {written(key, own[''])}"
        if "" in own
        else f"{key} = {{{', '.join(f'{n} = {written(key, v)}' for n, v in own.items())}}}"
        for key, own in entries.items()
    )


def _quoted(given: str) -> str:
    return json.dumps(shlex.split(given)[0] if given[0] == "'" else given, ensure_ascii=False)


@contextmanager
def advice_as_keys() -> Iterator[None]:
    token = wording.set(as_keys)
    try:
        yield
    except InputError as error:
        raise InputError(as_keys(str(error))) from None
    finally:
        wording.reset(token)
