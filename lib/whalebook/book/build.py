"""Building the whole book."""

import os
from pathlib import Path
from unittest.mock import patch

from sphinx.errors import SphinxError

from whalebook.book import pairing
from whalebook.book.running import PageError
from whalebook.book.site import sphinx
from whalebook.errors import InputError


def build(folder: str | Path = ".") -> Path:
    """Run the pages that have changed and write ``_build/html``. Returns its ``index.html``.

    A cell that raises, or any warning from Sphinx, is an ``InputError``.
    """
    book = Path(folder).resolve()
    if missing := [name for name in ("_config.yml", "_toc.yml") if not (book / name).is_file()]:
        raise InputError(
            f"{book} is not a book: it has no {missing[0]}. `whalebook new DIR` makes one."
        )
    pairing.sync(book)
    try:
        with patch.dict(os.environ, WHALEBOOK_BOOK=str(book)), sphinx(book, book / "_build") as app:
            # Writing is quick, and a page's numbers and links can change with any other page.
            app.build(force_all=True)
    except PageError as error:
        raise error.ordinary() from error
    except SphinxError as error:
        raise InputError(str(error)) from error
    except OSError as error:
        raise InputError(f"Cannot build in {book}: {error}.") from error
    index = book / "_build" / "html" / "index.html"
    if app._warncount:
        raise InputError(
            f"{index} was built with {app._warncount} warning(s), listed above. If you shortened "
            "_toc.yml, keep chapters/bibliography in it, and remove links to the pages left out."
        )
    return index
