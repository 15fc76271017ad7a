"""The installed whalebook packed as a wheel again, with no build tools and no network."""

import csv
import hashlib
import io
import zipfile
from base64 import urlsafe_b64encode
from importlib.metadata import distribution
from pathlib import Path

import whalebook
from whalebook.book.scaffold import book_files
from whalebook.paths import installed_book

NAME = f"whalebook-{whalebook.__version__}-py3-none-any.whl"
_ABOUT = b"Wheel-Version: 1.0\nGenerator: whalebook\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
_SCRIPTS = b"[console_scripts]\nwhalebook = _whalebook_command:main\n"


def zipped(files: dict[str, bytes]) -> bytes:
    """An archive of these files. It has no dates, so the same files give the same bytes."""
    written = io.BytesIO()
    with zipfile.ZipFile(written, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return written.getvalue()


def own_files(book: Path) -> dict[str, bytes]:
    """The files in a copy's ``data`` and ``papers`` that differ from the installed ones."""
    installed, own = (book_files(root, ("data", "papers")) for root in (installed_book(), book))
    return {name: content for name, content in own.items() if content != installed.get(name)}


def wheel(book: Path) -> bytes:
    """The library, and the installed book with the `own_files` that a copy needs."""
    package = Path(whalebook.__file__).parent
    library = [package.with_name("_whalebook_command.py"), *sorted(package.rglob("*"))]
    files = {
        name.as_posix(): file.read_bytes()
        for file in library
        for name in [file.relative_to(package.parent)]
        if file.is_file() and not {"__pycache__", "_book"} & set(name.parts)
    }
    inside = book_files(installed_book()) | own_files(book)
    files |= {f"whalebook/_book/{name}": content for name, content in inside.items()}
    info = f"whalebook-{whalebook.__version__}.dist-info"
    files |= {
        f"{info}/METADATA": (distribution("whalebook").read_text("METADATA") or "").encode(),
        f"{info}/WHEEL": _ABOUT,
        f"{info}/entry_points.txt": _SCRIPTS,
        f"{info}/licenses/LICENSE": inside["LICENSE"],
    }
    record = io.StringIO()
    rows = csv.writer(record)
    for name, content in files.items():
        digest = urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        rows.writerow([name, f"sha256={digest}", len(content)])
    rows.writerow([f"{info}/RECORD", "", ""])
    return zipped(files | {f"{info}/RECORD": record.getvalue().encode()})


def installable(book: Path) -> dict[str, bytes]:
    """The wheel, and the requirements that install it with JupyterLab."""
    # An older release of a package is better than a newer one that needs a compiler.
    requirements = f"--prefer-binary\n./{NAME}\njupyterlab\n"
    return {NAME: wheel(book), "requirements.txt": requirements.encode()}
