"""Running a page from top to bottom: its cells, its ``{eval}`` roles and its conditions."""

import json
import logging
import os
import re
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_output

from whalebook.book import LEFT_OUT
from whalebook.book.cells import figure_of, tagged
from whalebook.errors import InputError, InputWarning, show_warning
from whalebook.paths import ALTERED, without_folders

if TYPE_CHECKING:
    from whalebook.book.shell import Shell

Progress = Callable[[str, float], None]
"""Is told the step that has begun, and the share of the page's work that is done."""

# The role, unless it is itself quoted as code; then the directives. One role may touch the next.
_EVAL = re.compile(
    r"(?<!`)(?<!`` )(?:\{eval\}(`+).+?\1)+|^((?:```+|:::+)\{eval(?::figure)?\} +)([^\n]+)",
    re.DOTALL | re.MULTILINE,
)
_ROLE = re.compile(r"(\{eval\}(`+))(.+?)\2", re.DOTALL)
_SPEC = re.compile(r'<script type="application/json">(.*?)</script>', re.DOTALL)


class PageError(BaseException):
    """A cell raised. ``cause`` is its last line, and the message adds the page and traceback.

    On an ``Exception``, Sphinx would discard what it has read, and every page would run again.
    """

    def __init__(self, page: str, cause: str, trace: str = "") -> None:
        super().__init__(page, cause, trace)
        self.cause = cause

    def __str__(self) -> str:
        return "{} failed. {}\n{}".format(*self.args).strip()

    def ordinary(self, message: str = "") -> Exception:
        """What a command raises in its place: a lack of memory, or else an `InputError`."""
        if self.cause.startswith("MemoryError"):
            return MemoryError()
        return InputError(message or str(self))


@dataclass
class Ran:
    """A page that has run.

    ``notebook`` has the outputs, and lacks the sections left out. In its text each ``{eval}`` holds
    a position in ``values``. ``files`` gives the `stamp` of each outside file that was read.
    """

    notebook: NotebookNode
    values: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: dict[str, object] = field(default_factory=dict)
    seconds: float = 0.0

    def filled(self, text: str, convert: Callable[[str], str] = str) -> str:
        """A piece of the notebook's text, converted, with the value in place of each ``{eval}``."""
        marked = convert(re.sub(r"\{eval\}(`+)(\d+)\1", "\0\\2\0", text))
        return re.sub("\0(\\d+)\0", lambda found: self.values[int(found[1])]["text/plain"], marked)

    @property
    def charts(self) -> list[tuple[str, str, dict[str, Any]]]:
        """Each chart's figure name, caption (in MyST) and Vega-Lite spec."""
        return [
            (figure.get("name", ""), self.filled(figure.get("caption", "")), json.loads(spec))
            for cell in self.notebook.cells
            for figure in [figure_of(cell)]
            for output in cell.get("outputs", [])
            for spec in _SPEC.findall(output.get("data", {}).get("text/html", ""))
        ]


@contextmanager
def _listening(ran: Ran, gather: bool, step: Callable[[str], None]) -> Iterator[None]:
    """Keep the warnings about inputs, and pass on what the library says that it is doing."""

    def show(message: Warning | str, category: type[Warning], *_: Any) -> None:
        text, ours = without_folders(str(message)), issubclass(category, InputWarning)
        if ours and text not in ran.warnings:
            ran.warnings.append(text)
        if not (ours and gather):
            show_warning(text, category)

    def hear(record: logging.LogRecord) -> bool:
        step(record.getMessage())
        return False

    log = logging.getLogger("whalebook.steps")
    log.setLevel(logging.INFO)
    log.addFilter(hear)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show  # type: ignore[assignment]
            yield
    finally:
        log.removeFilter(hear)
        log.setLevel(logging.NOTSET)


def _evaluate(text: str, shell: "Shell", ran: Ran) -> str:
    def keep(expression: str) -> int:
        try:
            ran.values.append(shell.value(expression.replace("\n", " ").strip()))
        except Exception as error:
            error.add_note(f"In {{eval}}`{expression}`")
            raise
        return len(ran.values) - 1

    def numbered(found: re.Match[str]) -> str:
        if found[2]:
            return f"{found[2]}{keep(found[3])}"
        return _ROLE.sub(lambda role: f"{role[1]}{keep(role[3])}{role[2]}", found[0])

    return _EVAL.sub(numbered, text)


def _run_cell(cell: NotebookNode, shell: "Shell", ran: Ran) -> None:
    if cell.cell_type == "markdown":
        cell.source = _evaluate(cell.source, shell, ran)
    elif cell.cell_type == "code" and not tagged(cell, "skip-execution"):
        try:
            cell.outputs = shell.run(cell.source)
        except Exception as error:
            if not tagged(cell, "raises-exception"):
                raise
            shown = traceback.format_exception_only(error)
            cell.outputs = [*shell.outputs, new_output("error", traceback=shown)]
        if "caption" in (figure := figure_of(cell)):
            figure["caption"] = _evaluate(figure["caption"], shell, ran)


def _failure(page: str, line: int, error: BaseException) -> PageError:
    cause = f"{type(error).__name__}: {error}"
    if isinstance(error, InputError | MemoryError):
        return PageError(page, cause)
    frames = [f for f in traceback.extract_tb(error.__traceback__) if "IPython" not in f.filename]
    ours = [frame for frame in frames if "whalebook/book/" not in frame.filename]
    trace = [*traceback.format_list(ours), *traceback.format_exception_only(error)]
    return PageError(page, cause, "".join([f"In the cell or text from line {line}:\n", *trace]))


def _move_to_top(ran: Ran, gather: bool) -> None:
    """Under the title go the warnings, and the outputs of the cells tagged ``to-top``."""
    cells = ran.notebook.cells
    outputs: list[NotebookNode] = []
    for cell in cells:
        if tagged(cell, "to-top"):
            outputs, cell.outputs = outputs + cell.outputs, []
    shown = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    if gather and (notes := [escape(w) for w in ran.warnings if escape(w) not in shown]):
        from whalebook.book.blocks import box

        notice = box("Notes on these inputs and their fit", notes, notice=True)
        outputs.insert(0, new_output("display_data", {"text/html": notice.html}))
    if outputs:
        title = next((at for at, cell in enumerate(cells) if cell.metadata.get("level")), -1)
        tags = {"tags": ["remove-input", "gathered"], "line": 0}
        cells.insert(title + 1, new_code_cell("# notices", metadata=tags, outputs=outputs))


def _work(cell: NotebookNode) -> int:
    """For the share done: a code cell counts one, and one more for each fit that it declares."""
    return (cell.cell_type == "code") + int(cell.metadata.get("fits", 0))


def run_here(
    page: str, notebook: NotebookNode, shell: "Shell", progress: Progress | None = None
) -> Ran:
    """Run a notebook from ``cells.read`` in this process, changing it. It may raise `PageError`.

    In an analysis, or on altered inputs, warnings about the inputs are gathered at the top.
    """
    gather = Path(page).stem.endswith("-analysis") or bool(os.environ.get(ALTERED))
    ran, start, cells = Ran(notebook), time.perf_counter(), notebook.cells
    total = sum(map(_work, cells)) or 1
    notebook.cells, heading, level, skipping = [], "", 0, False
    done = fits = 0

    def step(detail: str = "") -> None:
        nonlocal fits
        if progress:
            share = (done + min(fits, max(_work(cell) - 1, 0))) / total
            progress(detail or heading, share)
        fits += bool(detail)

    with _listening(ran, gather, step):
        for cell in cells:
            if "level" in cell.metadata and not (skipping and cell.metadata.level > level):
                heading, level, skipping = cell.metadata.heading, cell.metadata.level, False
            if not skipping:
                step()
                try:
                    _run_cell(cell, shell, ran)
                except (Exception, SystemExit) as error:
                    raise _failure(page, cell.metadata.line + 1, error) from error
                notebook.cells.append(cell)
                skipping = any(LEFT_OUT in o.get("metadata", {}) for o in cell.get("outputs", []))
            done, fits = done + _work(cell), 0
    _move_to_top(ran, gather)
    ran.seconds = time.perf_counter() - start
    return ran
