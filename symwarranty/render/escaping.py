"""Users' words and names as LaTeX that cannot act as markup."""

from __future__ import annotations

import re
import unicodedata

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
).split()
_ESCAPES = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    '"': "''",
    "`": r"\textasciigrave{}",
}
_SAFE_IN_PDFLATEX = set("ßæÆøØœŒłŁ°±×÷§£€©®µ–—‘’“”…")


def _greek(char: str) -> str | None:
    words = unicodedata.name(char, "").replace("LAMDA", "LAMBDA").split()
    if words[:1] != ["GREEK"]:
        return None
    name = words[-1].capitalize() if "CAPITAL" in words else words[-1].lower()
    return "\\" + name if name in _GREEK else None


def escape_latex(words: str) -> str:
    """Any text as LaTeX that pdflatex accepts. A letter that it lacks is shown by its code."""

    def escaped(char: str) -> str:
        if char.isascii():
            return _ESCAPES.get(char, char if char.isprintable() else " ")
        base, *marks = list(unicodedata.normalize("NFD", char))
        accented = base.isascii() and ord(char) < 0x180 and marks != ["\N{COMBINING OGONEK}"]
        if accented or char in _SAFE_IN_PDFLATEX:
            return char
        return f"${macro}$" if (macro := _greek(char)) else f"{{[}}U+{ord(char):04X}{{]}}"

    return "".join(map(escaped, unicodedata.normalize("NFC", words)))


def latex_name(name: str) -> str:
    """A symbol's name: Greek spelt out or typed, a subscript after _, and primes."""
    stem = name.rstrip("'*")
    marks = name[len(stem) :].replace("*", "^{*}")
    if marks.startswith("^") and "'" in marks:
        marks = "^{*}"
    head, *subscripts = re.sub(r"[\\{}]", "", stem).split("_")
    if not subscripts and (numbered := re.fullmatch(r"(\D+)(\d+)", head)):
        head, *subscripts = numbered.groups()
    if len(head) > 1 and head not in _GREEK and subscripts and not subscripts[0].isdigit():
        return _word("-".join([head, *subscripts]), "mathit") + marks
    below = ",".join(_word(part, "mathrm") for part in subscripts if part)
    return _word(head, "mathit") + (f"_{{{below}}}" if below else "") + marks


def _word(word: str, font: str) -> str:
    if word in _GREEK:
        return "\\" + word
    letters = [
        char if char.isascii() and char.isalnum()
        else r"\text{-}" if char == "-"
        else f"{{{_greek(char)}}}" if _greek(char)
        else rf"\text{{{escape_latex(char)}}}"
        for char in word
    ]  # fmt: skip
    joined = "".join(letters)
    return joined if len(word) <= 1 or word.isdigit() else rf"\{font}{{{joined}}}"
