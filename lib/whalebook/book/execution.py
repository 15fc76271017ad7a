"""Sphinx's side of running pages: which need to run, and handing their outputs to MyST-NB."""

import logging
import time
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from docutils import nodes
from myst_nb import sphinx_ as myst_nb
from myst_nb.core.execute.base import NotebookClientBase
from nbformat import NotebookNode
from nbformat.v4 import new_output
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from whalebook.book import cells
from whalebook.book.running import PageError, Ran
from whalebook.book.serving import stamp
from whalebook.book.workers import JOBS, Workers

STARTED: dict[str, Future[Ran]] = {}
"""The pages that are running, or waiting to, by Sphinx's name for them."""
RUNNING = ExitStack()
"""Closing this stops them."""


class _Watcher(logging.Handler):
    """Has a page that warns read again next time, so that the warning is not forgotten."""

    def __init__(self, env: BuildEnvironment) -> None:
        super().__init__(logging.WARNING)
        self.env = env

    def emit(self, record: logging.LogRecord) -> None:
        self.env.note_reread()


class _Finished(NotebookClientBase):
    """Stands where MyST-NB would have a kernel, for a page that has already run."""

    def __init__(self, ran: Ran, config: Any, logger: Any) -> None:
        notebook = ran.notebook
        notebook.metadata["source_map"] = [cell.metadata["line"] for cell in notebook.cells]
        notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
        super().__init__(notebook, None, config, logger)
        self._values = ran.values
        self.exec_metadata = {
            "mtime": time.time(),
            "runtime": ran.seconds,
            "method": "inline",
            "succeeded": True,
            "error": None,
            "traceback": None,
        }

    def eval_variable(self, name: str) -> list[NotebookNode]:
        forms = self._values[int(name)]
        text = " ".join(forms["text/plain"].splitlines())  # MyST-NB takes the quotes off again
        return [new_output("display_data", {**forms, "text/plain": f"'{text}'"})]


class PageParser(myst_nb.Parser):
    """Records a failing cell in place of raising, so that the other pages' work is kept."""

    def parse(self, inputstring: str, document: nodes.document) -> None:
        env = document.settings.env
        with ExitStack() as stack:
            logging.getLogger("sphinx").addHandler(watcher := _Watcher(env))
            stack.callback(logging.getLogger("sphinx").removeHandler, watcher)
            if env.docname in STARTED:
                try:
                    ran = STARTED.pop(env.docname).result()
                except PageError as error:
                    env.metadata[env.docname]["failure"] = error.args
                    env.note_reread()
                    document += nodes.section("", nodes.title("", env.docname), ids=["failed"])
                    return
                stack.enter_context(_shown_as_run(ran))
                env.metadata[env.docname]["ran"] = _without_outputs(ran)
            super().parse(inputstring, document)


def _shown_as_run(ran: Ran) -> Any:
    make_reader = myst_nb.create_nb_reader
    return patch.multiple(
        myst_nb,
        create_nb_reader=lambda *given: replace(make_reader(*given), read=lambda _: ran.notebook),
        create_client=lambda _, __, config, logger, ___: _Finished(ran, config, logger),
    )


def _without_outputs(ran: Ran) -> Ran:
    """Enough to write the page's notebooks in a later build, and to tell if it must run again."""
    kept = [
        NotebookNode(cell, outputs=[]) if "outputs" in cell else cell for cell in ran.notebook.cells
    ]
    return replace(ran, notebook=NotebookNode(ran.notebook, cells=kept))


def with_changed_files(_: Sphinx, env: BuildEnvironment, *__: object) -> list[str]:
    """The pages that read a file which has changed since."""
    runs = {name: env.metadata[name].get("ran") for name in env.all_docs if name in env.found_docs}
    return [
        name
        for name, ran in runs.items()
        if ran and any(stamp(file) != was for file, was in ran.files.items())
    ]


def _in_python(notebook: NotebookNode) -> bool:
    """MyST-NB itself runs a page that asks for any other kernel."""
    kernel = notebook.metadata.get("kernelspec", {})
    return kernel.get("name", "python3") in ("python", "python3")


def _announce(page: Path, finished: Future[Ran]) -> None:
    if not (finished.cancelled() or finished.exception()):
        print(f"{page.stem}: ran in {finished.result().seconds:.1f} s", flush=True)


def start_pages(app: Sphinx, env: BuildEnvironment, names: list[str]) -> None:
    """Set the pages running, and have Sphinx read them in about the order that they finish.

    The analyses go first: they are the slowest, and the other pages reuse their fits.
    """
    RUNNING.callback(STARTED.clear)
    app.parallel = 1  # a forked reader could not wait for our threads
    pages = {name: Path(env.doc2path(name)) for name in names if name not in STARTED}
    read = {name: cells.read(page) for name, page in pages.items()}
    notebooks = {name: found for name, found in read.items() if found and _in_python(found)}
    to_run = sorted(
        notebooks, key=lambda name: (not name.endswith("-analysis"), -pages[name].stat().st_size)
    )
    names.sort(key=lambda name: to_run.index(name) if name in to_run else -1)
    workers = RUNNING.enter_context(Workers(Path(app.srcdir), share=True))
    for name in to_run:
        STARTED[name] = workers.submit(pages[name], notebooks[name])
        STARTED[name].add_done_callback(partial(_announce, pages[name]))


def finish_pages(app: Sphinx, _: BuildEnvironment) -> None:
    RUNNING.close()
    app.parallel = JOBS  # for writing


def stop_if_a_page_failed(_: Sphinx, env: BuildEnvironment) -> None:
    """Sphinx has saved what it read by now, and has written no page."""
    for name in sorted(env.found_docs):
        if failure := env.metadata[name].get("failure"):
            raise PageError(*failure)
