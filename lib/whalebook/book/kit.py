"""What the site hands to someone who wants to run it: the wheel, the notebooks, and their buttons.

All of it is in the site's ``kit`` folder. Binder and Colab open only files that are in a
repository, so they are sent to `BRANCH`, to which the publishing workflow copies that folder.
"""

import json
import re
import shutil
from pathlib import Path
from typing import Any
from urllib.parse import quote

import nbformat
from nbformat.v4 import new_code_cell
from sphinx.application import Sphinx

from whalebook.book import wheel
from whalebook.book.notebooks import notebook
from whalebook.book.scaffold import write_files

BRANCH = "whalebook-kit"
_OFFERED = {"notebooks": "Notebook", "solutions": "Notebook with solutions"}
_GITHUB = re.compile(r"https://github\.com/([\w.-]+/[\w.-]+?)(?:\.git)?/?")
_INSTALL = """\
# Colab starts afresh each time. Run this cell, restart the session if asked, and go on.
%pip install -q https://raw.githubusercontent.com/{}/{}/{}"""


def _repository(app: Sphinx) -> str:
    """``OWNER/NAME``, if ``_config.yml`` names a repository on GitHub."""
    found = _GITHUB.fullmatch(app.config.whalebook_repository)
    return found[1] if found else ""


def _file_name(page: str) -> str:
    return f"{page.removeprefix('chapters/').replace('/', '-')}.ipynb"


def _notebooks(app: Sphinx, name: str) -> dict[str, str]:
    """A page's notebooks, by the kit's folder for each."""
    page, ran = Path(app.env.doc2path(name)), app.env.metadata[name]["ran"]
    to_work_in = notebook(page, ran, solutions=False)
    written = {
        "notebooks": nbformat.writes(to_work_in),
        "solutions": nbformat.writes(notebook(page, ran)),
    }
    if repository := _repository(app):
        install = _INSTALL.format(repository, BRANCH, wheel.NAME)
        to_work_in.cells.insert(2, new_code_cell(install, id="install"))
        written["colab"] = nbformat.writes(to_work_in)
    return written


def write(app: Sphinx, error: Exception | None) -> None:
    """Write the kit afresh, and each notebook's twin that a page on a disk is allowed to load."""
    if error or not app.config.whalebook_kit:
        return
    book, site, env = Path(app.srcdir), Path(app.outdir), app.env
    if app.config.whalebook_repository and not _repository(app):
        print("Note: Binder and Colab need a repository on GitHub.")
    if own := wheel.own_files(book):
        print(f"Note: the site's wheel carries your own {', '.join(own)}.")
    zipped = wheel.installable(book)
    files = {"kit/runtime.txt": "python-3.12\n"}  # for Binder
    for name in sorted(name for name in env.found_docs if "ran" in env.metadata[name]):
        written, file = _notebooks(app, name), _file_name(name)
        zipped[f"notebooks/{file}"] = written["notebooks"].encode()
        files[f"_sources/{name}.ipynb"] = written["solutions"]
        files |= {f"kit/{folder}/{file}": text for folder, text in written.items()}
        for folder in _OFFERED:
            files[f"_static/{folder}/{file}.js"] = f"saveNotebook({json.dumps(written[folder])});"
    for folder in "kit", "_static/notebooks", "_static/solutions":
        shutil.rmtree(site / folder, ignore_errors=True)
    write_files(site / "kit", zipped)
    write_files(site, files | {"whalebook-kit.zip": wheel.zipped(zipped)})


def _link(text: str, url: str, icon: str, label: str) -> dict[str, str]:
    return {"type": "link", "text": text, "url": url, "icon": icon, "label": label}


def add_buttons(app: Sphinx, name: str, _: str, context: dict[str, Any], __: Any) -> None:
    """Put a page's notebooks under its download button, and Binder and Colab beside it."""
    if "ran" not in app.env.metadata.get(name, {}):
        return
    file, groups = _file_name(name), context.get("header_buttons", [])
    has_solutions = 'class="solution' in context["body"]
    for group in groups:
        if group.get("label") == "download-buttons":
            group["buttons"][:0] = [
                _link(text, context["pathto"](f"kit/{folder}/{file}", 1), "fas fa-code", "notebook")
                for folder, text in _OFFERED.items()
                if has_solutions or folder == "notebooks"
            ]
    if repository := _repository(app):
        path = quote(f"lab/tree/notebooks/{file}", safe="")
        binder = f"https://mybinder.org/v2/gh/{repository}/{BRANCH}?urlpath={path}"
        colab = f"https://colab.research.google.com/github/{repository}/blob/{BRANCH}/colab/{file}"
        buttons = [
            _link("Binder", binder, "_static/images/logo_binder.svg", "binder"),
            _link("Colab", colab, "_static/images/logo_colab.png", "colab"),
        ]
        launch = {"type": "group", "icon": "fas fa-rocket", "tooltip": "Run this page online"}
        groups.insert(0, {**launch, "label": "online", "buttons": buttons})
