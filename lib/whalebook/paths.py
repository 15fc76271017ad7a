"""Where the book's own files are."""

import os
import re
from pathlib import Path

BUILDING = "WHALEBOOK_BUILDING"
"""Set while a page runs for the site, which has the styles and scripts that its outputs need."""
ALTERED = "WHALEBOOK_ALTERED"
"""Set while a page runs on inputs that are not its own."""
_FOLDERS = re.compile(r"(?<![\w/:.)])(?:[A-Za-z]:\\|/)(?:[^\s/\\]+[/\\])+")


def without_folders(message: str) -> str:
    """A message for a page that gets passed on: it names files, but not where they lay."""
    return _FOLDERS.sub("", message)


def _is_book(folder: Path) -> bool:
    return (folder / "_toc.yml").is_file() and (folder / "data" / "published").is_dir()


def installed_book() -> Path:
    """The book that came with this installation: the wheel's copy, or the checkout."""
    package = Path(__file__).resolve().parent
    return package / "_book" if (package / "_book").is_dir() else package.parents[1]


def book_root() -> Path:
    """The book in use: ``WHALEBOOK_BOOK``, a copy around the working folder, or our own.

    Returns
    -------
    pathlib.Path
        The folder that holds ``chapters`` and ``data``.

    Examples
    --------
    >>> (book_root() / "data" / "examples").is_dir()
    True
    """
    if named := os.environ.get("WHALEBOOK_BOOK"):
        return Path(named)
    here = Path.cwd()
    return next((folder for folder in (here, *here.parents) if _is_book(folder)), installed_book())


def papers_folder() -> Path:
    """The papers' code: that of the book which ``WHALEBOOK_BOOK`` names, or our own.

    Never the working folder's. Code runs only from a book that the user has asked for.
    """
    named = os.environ.get("WHALEBOOK_BOOK")
    if named and (Path(named) / "papers" / "__init__.py").is_file():
        return Path(named).resolve() / "papers"
    return installed_book() / "papers"
