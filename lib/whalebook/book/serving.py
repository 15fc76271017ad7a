"""The process that runs pages for `workers.Workers`. Jobs and results go by pipe, as pickles."""

import gc
import os
import pickle
import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from _whalebook_command import sweep_less
from whalebook.book.running import PageError, run_here

FORKS = sys.platform == "linux"
"""Whether one process serves page after page, each in a fork. macOS's libraries forbid it."""
_SERVED = 99  # a status that a page which exits by itself is unlikely to give
_NOT_INPUTS = (sys.prefix, sys.base_prefix, str(Path(__file__).parents[1]), "/proc", "/sys")
_MADE_BY_US = (".pyc", ".nbi", ".nbc", ".pickle")
# Never `page`, which sets up the shell that imports it.
_COMMON = "assessment.assess", "book.blocks", "charts.basic", "recapture.two_sample"


def stamp(file: str) -> tuple[int, int] | None:
    """What changes when a file is edited or replaced. None if there is no such file."""
    found = os.stat(file) if os.path.isfile(file) else None
    return found and (found.st_size, found.st_mtime_ns)


def _serve(send: Callable[[object], None], page: Path, notebook: NotebookNode) -> None:
    """Run a page. Send its progress, then its result."""
    from whalebook.book.shell import Shell

    read: dict[str, object] = {}

    def note(file: object) -> None:
        if isinstance(file, str | os.PathLike):
            path = os.path.abspath(file)
            inside = path.startswith(tuple(folder + os.sep for folder in _NOT_INPUTS))
            if not (inside or path.endswith(_MADE_BY_US)):
                read.setdefault(path, stamp(path))

    def watch(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not arguments[2] & (os.O_WRONLY | os.O_RDWR):
            note(arguments[0])

    os.chdir(page.parent)
    name, shell = f"{page.parent.name}/{page.name}", Shell.start()
    sys.path.append(os.getcwd())
    sys.addaudithook(watch)
    try:
        ran = run_here(name, notebook, shell, lambda *step: send(step))
    except PageError as error:
        send(error)
    else:
        # A shared result, or compiled bytecode, can spare a page from opening what it depends on.
        named = [value for name, value in shell.user_ns.items() if name.endswith("_file")]
        for file in [*named, *(vars(m).get("__file__") for m in list(sys.modules.values()) if m)]:
            note(file)
        ran.files = {path: was for path, was in list(read.items()) if stamp(path)}
        send(ran)


def _prepare(kept: ExitStack) -> None:
    """Do once what would take every page two or three seconds: import, and start Vega."""
    from whalebook.charts.static import drawing_aside

    kept.enter_context(drawing_aside())
    for module in ("book.shell", *_COMMON):
        import_module(f"whalebook.{module}")
    gc.freeze()  # or a fork's first sweep would copy all of this memory


def _wait_for(child: int) -> None:
    """Return once the child has served its page. If it ended any other way, end as it did."""
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status == -signal.SIGKILL:
        signal.raise_signal(signal.SIGKILL)
    if status != _SERVED:
        os._exit(status if status >= 0 else 128 - status)


def main() -> None:
    sweep_less()
    jobs, channel = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Neither a cell that asks for input nor compiled code that prints may touch the messages.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def send(message: object) -> None:
        pickle.dump(message, channel)
        channel.flush()

    served = 0
    with ExitStack() as kept:
        while jobs.peek():
            job = pickle.load(jobs)
            if served == 1:  # one page alone would not repay it
                _prepare(kept)
            if not (FORKS and (child := os.fork())):
                if random := sys.modules.get("numpy.random"):
                    random.seed()  # or every page would draw the same unseeded numbers
                _serve(send, *job)
                os._exit(_SERVED)  # taking Python down piece by piece would cost half a second
            _wait_for(child)
            served += 1


if __name__ == "__main__":
    main()
