"""A chapter run again with altered inputs, as one offline page."""

import os
from html import escape
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from whalebook.book import cells
from whalebook.book.running import PageError, Progress
from whalebook.book.settings import Parameter, chosen, declared
from whalebook.book.workers import Workers
from whalebook.errors import InputError
from whalebook.paths import book_root


def find_page(chapter: str) -> Path:
    """A chapter's analysis page if it has one, and otherwise the chapter itself."""
    pages = {page.stem: page for page in sorted(book_root().resolve().glob("chapters/*.md"))}
    name = Path(chapter).name.removesuffix(".md").removesuffix(".ipynb")
    if not (page := pages.get(f"{name}-analysis") or pages.get(name)):
        names = ", ".join(dict.fromkeys(name.removesuffix("-analysis") for name in pages))
        raise InputError(f"No chapter is called {chapter!r}. Choose from: {names}.")
    return page


def _position(notebook: NotebookNode) -> int | None:
    found = (at for at, cell in enumerate(notebook.cells) if cells.tagged(cell, "parameters"))
    return next(found, None)


def parameters_of(notebook: NotebookNode | None) -> list[Parameter]:
    """What can be set in a page."""
    if notebook is None or (at := _position(notebook)) is None:
        return []
    return declared(notebook.cells[at].source)


def parameters(chapter: str) -> list[Parameter]:
    """What can be set in a chapter: each one's ``name``, ``default``, ``comment`` and ``notes``."""
    return parameters_of(cells.read(find_page(chapter)))


def _shown(value: Any) -> str:
    """A page gets passed on, so it names a file without the folders that it lay in."""
    return repr(value.name if isinstance(value, Path) else value)


def alter(notebook: NotebookNode, values: dict[str, Any]) -> None:
    """Put these values in the notebook's ``parameters`` cell."""
    at, lines = _position(notebook) or 0, []
    for p in parameters_of(notebook):
        setting = f"{p.name} = {_shown(values.get(p.name, p.default))}  # {p.comment}"
        lines += [*(f"# {note}" for note in p.notes), setting.removesuffix("  # ")]
    notebook.cells[at].source = "\n".join(lines)
    paths = [f"{name} = {str(file)!r}" for name, file in values.items() if isinstance(file, Path)]
    if paths:
        hidden = {"tags": ["remove-input"], "line": notebook.cells[at].metadata.line}
        notebook.cells.insert(at + 1, new_code_cell("\n".join(paths), metadata=hidden))


def _banner(known: list[Parameter], values: dict[str, Any]) -> str:
    from whalebook.book.blocks import box

    changes = [
        f"<code>{p.name}</code> is <code>{escape(_shown(values[p.name]))}</code> "
        f"in place of <code>{escape(repr(p.default))}</code>"
        + (f" ({escape(p.comment)})" if p.comment else "")
        for p in known
        if p.name in values
    ]
    closing = "Every result below was computed with these, and none is claimed as a reproduction."
    return box("This page was rerun with altered inputs", changes, closing, notice=True).html


def write_page(
    page: Path, values: dict[str, Any], out: Path, progress: Progress | None = None
) -> list[str]:
    """Run a page with these values, write it as one file, and return its warnings about inputs."""
    notebook, text, started = cells.read(page), cells.text_of(page), None
    known, ending = parameters_of(notebook), ""
    if "{cite" in text and "{bibliography}" not in text:
        ending = "\n\n## References\n\n```{bibliography}\n```\n"
    with Workers(page.parents[1], altered=bool(values)) as workers:
        if notebook:
            if values:
                alter(notebook, values)
            heading = {"heading": "References", "level": 2, "line": text.count("\n")}
            notebook.cells += [new_markdown_cell(ending, metadata=heading)] if ending else []
            started = workers.submit(page, notebook, progress)
        # These take seconds to import, which is why the page is started first.
        from whalebook.book.one_page import one_page
        from whalebook.tables.writing import replacing_file

        with replacing_file(out) as draft:  # an unusable path is refused without waiting for it
            banner = _banner(known, values) if values else ""
            draft.write_text(one_page(page, text + ending, started, banner), encoding="utf-8")
        return started.result().warnings if started else []


def _without_options(message: str) -> str:
    """A reader's message may suggest an argument, which a parameter has no room for."""
    if not any(f" {option}=" in message for option in ("columns", "sheet", "add_rows")):
        return message
    return f"{message} A rerun takes no such option, so make that change in a copy of the file."


def rerun(
    chapter: str, settings: list[str], out: str | os.PathLike[str], progress: Progress | None = None
) -> list[str]:
    """Write a chapter to ``out``, run with each ``NAME=VALUE``. Returns its warnings on inputs."""
    page, out = find_page(chapter), Path(out)
    values = chosen(parameters(chapter), settings)
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise InputError(f"The output must be a file whose name ends in .html; got {out}.")
    try:
        return list(map(_without_options, write_page(page, values, out, progress)))
    except PageError as error:
        message = f"{page.stem} cannot run with these inputs. {error.cause}"
        if error.cause.startswith("InputError: "):
            message = _without_options(error.cause.removeprefix("InputError: "))
        raise error.ordinary(message) from error
