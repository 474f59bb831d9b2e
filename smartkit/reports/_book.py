"""The whole workbook as a static site."""

import html
import os
from pathlib import Path

from ._execute import execute
from ._html import page, render, title_of
from ._notebooks import WORKBOOK, bundled

_PARTS = {
    ".": "Start",
    "methods": "Methods",
    "case_studies": "Case studies",
    "simulations": "Simulation studies",
    "reports": "Reports for your own trial",
    "explorers": "Explorers",
}


def write_book(folder: Path, solutions: bool) -> Path:
    order = list(_PARTS)
    sources = sorted(
        bundled(), key=lambda path: order.index(str(path.parent.relative_to(WORKBOOK)))
    )
    notebooks = [execute(source, {}) for source in sources]
    pages = [source.relative_to(WORKBOOK).with_suffix(".html") for source in sources]
    titles = [title_of(notebook) for notebook in notebooks]

    def link(origin: Path, target: Path, text: str) -> str:
        address = Path(os.path.relpath(target, origin.parent)).as_posix()
        return f'<a href="{address}">{html.escape(text)}</a>'

    index = Path("index.html")
    for i, (notebook, path) in enumerate(zip(notebooks, pages, strict=True)):
        if not solutions:
            notebook.cells = [
                c for c in notebook.cells if "solution" not in c.metadata.get("tags", [])
            ]
        links = [link(path, index, "Contents")]
        links += [
            link(path, pages[j], f"{word}: {titles[j]}")
            for word, j in (("Previous", i - 1), ("Next", i + 1))
            if 0 <= j < len(pages)
        ]
        navigation = f"<nav>{''.join(links)}</nav>"
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(
            render(notebook, in_book=True, top=navigation, bottom=navigation), encoding="utf-8"
        )
    contents = "<h1>The smartkit workbook</h1>"
    for part, heading in _PARTS.items():
        entries = [
            link(index, p, title)
            for p, title in zip(pages, titles, strict=True)
            if str(p.parent) == part
        ]
        contents += (
            f"<h2>{heading}</h2><ul>" + "".join(f"<li>{entry}</li>" for entry in entries) + "</ul>"
        )
    (folder / index).write_text(page("The smartkit workbook", contents), encoding="utf-8")
    return folder / index
