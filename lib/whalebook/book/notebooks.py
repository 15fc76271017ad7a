"""A page as a notebook that readers download, with its solutions or with cells to work in."""

import mimetypes
import re
from base64 import b64encode
from collections.abc import Iterator
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from whalebook.book.cells import figure_of, tagged
from whalebook.book.plain import Plain
from whalebook.book.running import Ran

ANSWER = "# Your answer\n"
_PREFACE = (
    '*This notebook needs the `whalebook` package: the book\'s page "Get set up" says how to '
    "install it. The numbers in the text are those of the book's build, and do not change when you "
    "run or edit the cells.*"
)
_SOLUTION = re.compile(
    r"(^(`{3,}|:{3,})\{solution(-start|-end)?\}.*?^\2 *$)", re.DOTALL | re.MULTILINE
)
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def with_solutions_marked(notebook: NotebookNode) -> Iterator[tuple[NotebookNode, bool]]:
    """Each cell, and whether it is part of a solution. Text is cut where one starts or ends."""
    inside = False
    for cell in notebook.cells:
        if cell.cell_type != "markdown":
            yield cell, inside
            continue
        start = 0
        for found in _SOLUTION.finditer(cell.source):
            if (before := cell.source[start : found.start()]).strip():
                yield new_markdown_cell(before), inside
            yield new_markdown_cell(found[0]), True
            inside, start = found[3] == "-start", found.end()
        if cell.source[start:].strip():
            yield new_markdown_cell(cell.source[start:]), inside


def _text_cell(text: str, plain: Plain) -> NotebookNode:
    cell = new_markdown_cell(text)
    for file in filter(Path.is_file, plain.pictures):
        kind = mimetypes.guess_type(file.name)[0] or "image/png"
        cell.setdefault("attachments", {})[file.name] = {
            kind: b64encode(file.read_bytes()).decode()
        }
    plain.pictures.clear()
    return cell


def _converted(cell: NotebookNode, ran: Ran, plain: Plain) -> Iterator[NotebookNode]:
    if cell.cell_type == "markdown":
        yield _text_cell(ran.filled(cell.source, plain), plain)
    elif cell.cell_type == "code" and not tagged(cell, "gathered"):
        code = new_code_cell(cell.source, metadata={"tags": cell.metadata.get("tags", [])})
        if tagged(cell, "hide-input", "hide-cell", "remove-input", "remove-cell"):
            code.metadata["jupyter"] = {"source_hidden": True}
        yield code
        if caption := (figure := figure_of(cell)).get("caption"):
            text = ran.filled(caption, lambda text: plain.caption(figure.get("name"), text))
            yield new_markdown_cell(text)


def assembled(cells: list[NotebookNode]) -> NotebookNode:
    """The cells as a notebook for Python."""
    for at, cell in enumerate(cells):
        cell["id"] = f"cell-{at}"  # in place of random ones, so that one page gives one file
    return new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})


def notebook(page: Path, ran: Ran, *, solutions: bool = True) -> NotebookNode:
    """The page as a notebook for plain Jupyter, with the numbers of a run but not its outputs.

    Without ``solutions``, an empty cell stands where each was.
    """
    plain, was_inside = Plain(page, ran.notebook), False
    cells: list[NotebookNode] = []
    for cell, inside in with_solutions_marked(ran.notebook):
        if solutions or not inside:
            cells += _converted(cell, ran, plain)
        elif not was_inside:
            cells.append(new_code_cell(ANSWER))
        was_inside = inside
    cells = [cell for cell in cells if cell.source.strip()]
    cells.insert(1, new_markdown_cell(_PREFACE))
    return assembled(cells)
