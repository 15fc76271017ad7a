"""The two folders of a class."""

import os
import re
from pathlib import Path

import nbformat
import pandas as pd
import vl_convert
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell

from whalebook.book import cells, notebooks, wheel
from whalebook.book.plain import Plain
from whalebook.book.running import PageError, Progress, Ran
from whalebook.book.scaffold import write_files
from whalebook.book.workers import Workers
from whalebook.charts import static
from whalebook.checks import whole_number
from whalebook.classroom import student
from whalebook.errors import InputError
from whalebook.paths import book_root
from whalebook.tables.writing import draft_folder, write_csv

MAX_STUDENTS = 300
FOLDERS = ("students", "teacher")
_DRAWING = re.compile(r"\(attachment:(.+?)\)\n\n(?:\*\*.*?\*\* )?((?:.+\n?)*)")  # file and caption
_PAGE_WORK = 5  # a page takes about as long as this many students


def _lessons(book: Path) -> list[Path]:
    """The pages of the numbered parts, in order; in a book without such parts, every page."""
    try:
        contents = yaml.safe_load(cells.text_of(book / "_toc.yml"))
        parts = contents.get("parts", [contents])
        taught = [part for part in parts if part.get("numbered")] or parts
        names = [page["file"] for part in taught for page in part["chapters"] if "file" in page]
    except (yaml.YAMLError, AttributeError, KeyError, TypeError) as error:
        raise InputError(f"Cannot find the chapters in {book / '_toc.yml'}: {error}") from None
    return [file for name in names if (file := book / f"{name.removesuffix('.md')}.md").is_file()]


def _assignment(folder: str, *, solutions: bool) -> str:
    """The notebook on a student's own data. The template's ``# Solution`` blocks answer it."""
    text = student.TEXTS.get_template("assignment.md").render(folder=folder)
    made = []
    for at, part in enumerate(re.split(r"^```(?:python)?\n", text, flags=re.MULTILINE)):
        if part.startswith("# Solution") and not solutions:
            made.append(new_code_cell(notebooks.ANSWER))
        elif source := part.strip():
            made.append(new_code_cell(source) if at % 2 else new_markdown_cell(source))
    return nbformat.writes(notebooks.assembled(made))


def _figures(page: Path, ran: Ran, folder: Path) -> list[tuple[str, str]]:
    """Write a page's charts, dark on white, and copy its drawings. Returns their captions."""
    captions, plain = [], Plain(page, ran.notebook)
    for at, (name, caption, spec) in enumerate(ran.charts, 1):
        stem = re.sub(r"[^\w-]", "-", name.removeprefix("fig-")) or f"chart-{at}"
        svg = static.svg(spec | {"background": "white"}).replace("currentColor", "#222832")
        write_files(
            folder, {f"{stem}.svg": svg, f"{stem}.png": vl_convert.svg_to_png(svg, scale=2)}
        )
        captions.append((f"{stem}.png", plain(caption)))
    for cell in ran.notebook.cells:
        if cell.cell_type == "markdown":
            captions += _DRAWING.findall(ran.filled(cell.source, plain))
    write_files(folder, {file.name: file.read_bytes() for file in plain.pictures if file.is_file()})
    return [(f"{folder.name}/{name}", " ".join(caption.split())) for name, caption in captions]


def _write_students(draft: Path, students: int, seed: int, progress: Progress) -> None:
    faults, answers = [], []
    for number in range(1, students + 1):
        name = f"student-{number:02}"
        progress("Simulating and fitting the students' data", number - 1)
        own, kept = draft / "students" / name, draft / "teacher" / "mended" / name
        keys = {
            "stock": student.write_stock(number, seed, own, kept),
            "catalogue": student.write_catalogue(number, seed, own),
        }
        write_files(own, {"assignment.ipynb": _assignment(".", solutions=False)})
        for data, key in keys.items():
            faults.append({"student": name, "data": data, **key.fault})
            answers += [{"student": name, "data": data, **row} for row in key.answers]
    write_csv(pd.DataFrame(faults), draft / "teacher" / "faults.csv")
    rounded = pd.DataFrame(answers).map(lambda x: float(f"{x:.4g}") if isinstance(x, float) else x)
    write_csv(rounded, draft / "teacher" / "answers.csv")


def _write(draft: Path, students: int, seed: int, progress: Progress) -> None:
    book, handed, kept = book_root(), draft / "students", draft / "teacher"
    pages = {
        page: (at, read) for at, page in enumerate(_lessons(book), 1) if (read := cells.read(page))
    }

    def step(name: str, done: float) -> None:
        progress(name, done / (students + _PAGE_WORK * len(pages)))

    captions = []
    with Workers(book, share=True) as workers:
        running = {page: workers.submit(page, read) for page, (_, read) in pages.items()}
        _write_students(draft, students, seed, step)
        for done, (page, (at, _)) in enumerate(pages.items()):
            step(f"Running {page.stem}", students + _PAGE_WORK * done)
            ran, name = running[page].result(), f"{at:02}-{page.stem}"
            for folder, solutions in (handed / "notebooks", False), (kept / "solutions", True):
                written = notebooks.notebook(page, ran, solutions=solutions)
                write_files(folder, {f"{name}.ipynb": nbformat.writes(written)})
            captions += _figures(page, ran, kept / "figures" / name)
    if captions:
        table = pd.DataFrame(captions, columns=["file", "caption"])
        write_csv(table, kept / "figures" / "captions.csv")
    solved = _assignment("../../students/student-01", solutions=True)
    write_files(kept, {"solutions/assignment.ipynb": solved})
    write_files(handed, wheel.installable(book))
    for part in FOLDERS:
        text = student.TEXTS.get_template(f"{part}.md").render(students=students, seed=seed)
        write_files(draft / part, {"README.md": text})


def write_class(folder: Path, students: int, seed: int, progress: Progress) -> None:
    """Write ``folder/students`` and ``folder/teacher``: both or neither, and over nothing."""
    students = whole_number("--students", students, 1, MAX_STUDENTS)
    seed = whole_number("--seed", seed, 0)
    if not static.vega_can_start():
        raise InputError("Figures cannot be drawn under this limit on virtual memory (ulimit -v).")

    def refuse_to_overwrite() -> None:
        if taken := [name for name in FOLDERS if os.path.lexists(folder / name)]:
            raise InputError(
                f"{folder / taken[0]} exists, and may hold someone's work. Name another folder."
            )

    refuse_to_overwrite()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with draft_folder(folder.resolve()) as draft:
            _write(draft, students, seed, progress)
            refuse_to_overwrite()
            for name in FOLDERS:
                (draft / name).rename(folder / name)
    except PageError as error:
        raise error.ordinary() from error
    except OSError as error:
        raise InputError(f"Cannot write the class to {folder}: {error.strerror}.") from error
