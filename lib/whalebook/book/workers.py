"""Running each page in a process of its own, several at a time."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Self

from nbformat import NotebookNode

from whalebook import sharing
from whalebook.book import serving
from whalebook.book.running import PageError, Progress, Ran
from whalebook.paths import ALTERED, BUILDING

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
# More pages at once would finish sooner, but each may need most of a gigabyte.
JOBS = min(2, _CORES or 1)
_Worker = tuple[subprocess.Popen[bytes], IO[bytes]]  # and the file that takes its errors


def _stop(process: subprocess.Popen[bytes]) -> None:
    if serving.FORKS and process.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()


class Workers:
    """Runs a book's pages. Closing it stops them.

    With ``share`` they reuse each other's slow results. ``altered`` inputs are not their own.
    """

    def __init__(self, book: Path, *, share: bool = False, altered: bool = False) -> None:
        self._pool = ThreadPoolExecutor(JOBS)
        self._lock, self._closed, self._opened = threading.Lock(), False, ExitStack()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._idle: list[_Worker] = []
        self._environment = {
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            **os.environ,
            BUILDING: "1",
            "WHALEBOOK_BOOK": str(book.absolute()),  # pages run in another folder
        }
        if folder := os.environ.get("WHALEBOOK_DATA"):
            self._environment["WHALEBOOK_DATA"] = os.path.abspath(os.path.expanduser(folder))
        if share:
            shared = tempfile.TemporaryDirectory(prefix="whalebook-")
            self._environment[sharing.FOLDER] = self._opened.enter_context(shared)
        if altered:
            self._environment[ALTERED] = "1"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes:
                _stop(process)
        self._pool.shutdown(cancel_futures=True)
        with suppress(BrokenPipeError):
            self._opened.close()

    def submit(
        self, page: Path, notebook: NotebookNode, progress: Progress | None = None
    ) -> Future[Ran]:
        """Start a page, once there is room. See `running.run_here`."""
        return self._pool.submit(self._run, page.absolute(), notebook, progress)

    def _free_worker(self) -> _Worker:
        with self._lock:
            if self._closed:
                raise KeyboardInterrupt
            if self._idle:
                return self._idle.pop()
            errors = self._opened.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", serving.__name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=self._environment,
                start_new_session=True,  # Ctrl-C comes to us alone, and we stop the page
            )
            self._processes.append(self._opened.enter_context(process))
            return process, errors

    def _run(self, page: Path, notebook: NotebookNode, progress: Progress | None) -> Ran:
        process, errors = self._free_worker()
        with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):
            assert process.stdin and process.stdout
            pickle.dump((page, notebook), process.stdin)
            process.stdin.flush()
            while isinstance(news := pickle.load(process.stdout), tuple):
                if progress:
                    progress(*news)
            if serving.FORKS:
                self._idle.append((process, errors))
            if isinstance(news, PageError):
                raise news
            return news
        name = f"{page.parent.name}/{page.name}"
        if process.wait() == -getattr(signal, "SIGKILL", 9):
            raise PageError(name, "MemoryError: the system stopped it.")
        errors.seek(0)
        said = errors.read().decode(errors="replace")[-2000:]
        raise PageError(name, f"Python stopped, with status {process.returncode}.", said)
