"""Words for what a page refers to elsewhere, where there is no site around it to link to."""

import re
from functools import lru_cache
from pathlib import Path

from pybtex.database.input.bibtex import Parser
from pybtex.exceptions import PybtexError

from whalebook.book.cells import text_of
from whalebook.errors import InputError


def title_of(book: Path, target: str) -> str:
    """The heading that a label marks, or the title of the page that is the target or holds it."""
    name = re.escape(target.lstrip("#"))
    for page in [*book.glob("chapters/*.md"), *book.glob("docs/*.md")]:
        text = text_of(page)
        if heading := re.search(rf"^\({name}\)=\s*#+ (.+)", text, re.MULTILINE):
            return heading[1]
        holds = re.search(rf"(?:label: |name: |\(){name}\)?=?$", text, re.MULTILINE)
        is_it = page.stem == Path(target.partition("#")[0]).stem
        if (holds or is_it) and (title := re.search(r"^# (.+)", text, re.MULTILINE)):
            return title[1]
    return "another part of the book"


@lru_cache(64)
def _works_in(bibtex: str) -> dict[str, tuple[str, str]]:
    found = {}
    for key, entry in Parser().parse_string(bibtex).entries.items():
        people = entry.persons.get("author") or entry.persons.get("editor") or []
        names = [
            " ".join(map(str, person.rich_prelast_names + person.rich_last_names))
            for person in people
        ]
        authors = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
        found[key.lower()] = authors or key, entry.fields.get("year", "no date")
    return found


def works(book: Path) -> dict[str, tuple[str, str]]:
    """The authors and year of each work in the book's bibliography, by its key in lower case."""
    found: dict[str, tuple[str, str]] = {}
    for file in book.glob("chapters/references/*.bib"):
        try:
            found |= _works_in(text_of(file))
        except PybtexError as error:
            raise InputError(f"Cannot read {file}: {error}") from error
    return found
