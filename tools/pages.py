"""Run a page in this process, with no Sphinx, and give its text. For tests, and for reading.

python tools/pages.py nz-right-whales-analysis --set floor=500 --set index_file=falling.csv
"""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

import altair as alt
import numpy as np
from bs4 import BeautifulSoup
from nbformat import NotebookNode

from whalebook import InputError, book_root, page
from whalebook.book import cells, rerun
from whalebook.book.running import PageError, Ran, run_here
from whalebook.book.settings import chosen
from whalebook.book.shell import Shell
from whalebook.paths import ALTERED, BUILDING


@dataclass(frozen=True)
class Done:
    """A page that has run.

    ``text`` has its prose, captions, alt text, tables and boxes, with one space for any run of
    spaces and line ends. ``names`` has its variables, and ``charts`` its Vega-Lite specs.
    """

    paragraphs: list[str]
    warnings: list[str]
    names: dict[str, Any]
    charts: list[dict[str, Any]]

    @property
    def text(self) -> str:
        return " ".join(" ".join(self.paragraphs).split())


def _words(output: NotebookNode) -> str:
    data = output.get("data", {})
    if "text/html" not in data:
        return output.get("text") or data.get("text/markdown") or data.get("text/plain", "")
    soup = BeautifulSoup(data["text/html"], "html.parser")
    for unread in soup.select("script, style, svg"):
        unread.decompose()
    for part in soup.select("td, th, tr, p, li, div, summary"):
        part.append(" | " if part.name in ("td", "th") else "\n")
    return soup.get_text().strip()


def _paragraphs(ran: Ran) -> Iterator[str]:
    for cell in ran.notebook.cells:
        if cell.cell_type == "markdown":
            yield ran.filled(cell.source).strip()
        elif not cells.tagged(cell, "remove-output", "remove-cell"):
            yield from filter(None, map(_words, cell.get("outputs", [])))
            if figure := cells.figure_of(cell):
                caption = ran.filled(figure.get("caption", "")).strip()
                yield f"[Figure] {caption} [Alt] {figure.get('alt', '').strip()}"


@contextmanager
def fresh_shell(altered: bool = False, draw: bool = False) -> Iterator[Shell]:
    """A shell as a build's page has it. What a page sets for the whole process is put back."""
    environment = {BUILDING: "1"} | ({ALTERED: "1"} if altered else {})
    with ExitStack() as stack:
        stack.enter_context(patch.dict(os.environ, environment))
        stack.enter_context(np.printoptions())
        for registry in alt.renderers, alt.theme, alt.data_transformers:
            stack.enter_context(registry.enable("default"))
        if not draw:
            stack.enter_context(patch("vl_convert.vegalite_to_svg", return_value="<svg/>"))
        shell = Shell.start()
        stack.callback(Shell.clear_instance)
        stack.callback(shell.cleanup)
        page._set_up(shell)
        yield shell


def run_notebook(
    name: str, notebook: NotebookNode, *, altered: bool = False, draw: bool = False
) -> Done:
    """Run what ``cells.read`` gives. A cell's own error is raised as it is."""
    with fresh_shell(altered, draw) as shell, chdir(book_root() / "chapters"):
        try:
            ran = run_here(name, notebook, shell)
        except PageError as error:
            assert error.__cause__
            error.__cause__.add_note(str(error))
            raise error.__cause__ from None
        names = dict(shell.user_ns)
    return Done(list(_paragraphs(ran)), ran.warnings, names, [spec for *_, spec in ran.charts])


def _read(name: str) -> NotebookNode:
    notebook = cells.read(book_root() / "chapters" / f"{name}.md")
    if notebook is None:
        raise InputError(f"{name} has no code to run.")
    return notebook


def run(name: str, /, *, draw: bool = False, **values: Any) -> Done:
    """Run ``chapters/NAME.md`` with these parameters, as a rerun does.

    Charts are checked against Vega-Lite's schema. With ``draw`` they are also drawn.
    """
    notebook = _read(name)
    if unknown := set(values) - {parameter.name for parameter in rerun.parameters_of(notebook)}:
        raise TypeError(f"{name} has no parameter {', '.join(sorted(unknown))}")
    files = {n: Path(x).absolute() for n, x in values.items() if n.endswith("_file") and x}
    if values:
        rerun.alter(notebook, values | files)
    return run_notebook(name, notebook, altered=bool(values), draw=draw)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", help="of a file in chapters/")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    options = parser.parse_args()
    stem = Path(options.name).stem
    try:
        done = run(stem, **chosen(rerun.parameters_of(_read(stem)), options.set))
    except InputError as error:
        sys.exit(f"Error: {error}")
    print("\n\n".join(done.paragraphs))
