"""A copy of the book for someone to edit and build."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from whalebook.book import pairing
from whalebook.errors import InputError
from whalebook.paths import installed_book
from whalebook.tables.writing import draft_folder

PARTS = ("_config.yml", "_toc.yml", "LICENSE", "chapters", "data", "docs", "papers")
_IGNORED = b"_build/\n*.ipynb\n.ipynb_checkpoints/\n"
_UNWANTED = re.compile(r"/\.|/__pycache__/|\.ipynb$")


def book_files(book: Path, parts: Sequence[str] = PARTS) -> dict[str, bytes]:
    """The files that make up a book, by their paths inside it. Hidden files are not among them.

    Contents alone: an installation may be read-only, and a copy must not be.
    """
    files = [file for part in parts for file in (book / part, *sorted((book / part).rglob("*")))]
    named = {file.relative_to(book).as_posix(): file for file in files if file.is_file()}
    return {name: file.read_bytes() for name, file in named.items() if not _UNWANTED.search(name)}


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write each content at its path inside ``folder``."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def new(folder: str | Path) -> Path:
    """Copy the book into a new or empty folder, with a paired notebook beside each chapter."""
    folder = Path(folder)
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} is already in use. Name a new folder, or an empty one.")
        folder.mkdir(parents=True, exist_ok=True)
        with draft_folder(folder) as scratch:
            write_files(scratch, book_files(installed_book()) | {".gitignore": _IGNORED})
            pairing.sync(scratch, create=True)
            for part in list(scratch.iterdir()):
                part.rename(folder / part.name)
    except OSError as error:
        raise InputError(f"Cannot copy the book to {folder}: {error.strerror}.") from error
    return folder
