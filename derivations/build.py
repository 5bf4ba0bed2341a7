"""Regenerate every page, its pictures and the index: python derivations/build.py"""

from __future__ import annotations

import runpy
from pathlib import Path

from page import TEX_NAME, Page

ROOT = Path(__file__).resolve().parent
_INTRODUCTION = f"""# Five papers, derived and recomputed

Each folder takes one paper, derives its model with symwarranty, and sets every table beside its
recomputed values. The tables below say what reproduces; each heading leads to the full page.

```sh
pip install -e ".[test]"
python derivations/build.py    # rewrites this index, the pages and their pictures
pytest tests/test_papers.py tests/test_derivations_fresh.py
```

| In a folder | What it is |
| --- | --- |
| `*.toml` | The paper's problems, which `symwarranty solve` and `symwarranty derive` also read |
| `table-*.csv` | The paper's figures, digit for digit as printed |
| `derive.py` | The script that computes and writes the page. Edit this, not what it generates |
| `README.md`, `{TEX_NAME}`, `*.svg`, `*.pdf` | Generated. Run `pdflatex` inside the folder |
"""


def written_pages() -> list[Page]:
    pages = [Page(script.parent) for script in sorted(ROOT.glob("*/derive.py"))]
    for page in pages:
        runpy.run_path(str(page.folder / "derive.py"))["write"](page)
    return pages


def texts(pages: list[Page]) -> dict[Path, str]:
    """Every generated text file, and what it should hold."""
    index = "\n".join([_INTRODUCTION, *(page.index_entry() for page in pages)])
    generated = {path: text for page in pages for path, text in page.texts().items()}
    return generated | {ROOT / "README.md": index}


def main() -> None:
    pages = written_pages()
    for path, text in texts(pages).items():
        path.write_text(text, encoding="utf-8", newline="\n")
    for page in pages:
        page.draw()


if __name__ == "__main__":
    main()
