import contextlib

import nbformat
import numpy as np
import pandas as pd
import pytest

import whalebook
from whalebook import InputError
from whalebook.charts import static
from whalebook.classroom import folder as classroom
from whalebook.classroom import practice, student

CHART = """
```{code-cell} ipython3
---
mystnb: {figure: {name: fig-rise, caption: "A rise to {eval}`int(whales)`.", alt: A line.}}
---
import pandas as pd
from whalebook import charts, page
charts.basic.lines(pd.DataFrame({"year": [2000, 2001], "n": [1, whales]}), "year", "n")
```
"""


def write(folder, students, seed=3):
    classroom.write_class(folder, students, seed, lambda step, share: None)
    return {
        f.relative_to(folder).as_posix(): f.read_bytes() for f in folder.rglob("*") if f.is_file()
    }


def code(text):
    return [
        cell.source for cell in nbformat.reads(text.decode(), 4).cells if cell.cell_type == "code"
    ]


def test_a_class_keeps_the_answers_from_the_students(book, tmp_path, monkeypatch):
    with (book / "chapters" / "counting.md").open("a") as page:
        page.write(CHART)
    files = write(tmp_path / "class", 2)
    assert {name.split("/")[0] for name in files} == {"students", "teacher"}
    assert "1 / (factor - 1)" in code(files["teacher/solutions/01-counting.ipynb"])
    assert "# Your answer\n" in code(files["students/notebooks/01-counting.ipynb"])
    assert code(files["students/student-02/assignment.ipynb"])[1:] == ["# Your answer\n"] * 7
    assert files["teacher/figures/01-counting/rise.png"].startswith(b"\x89PNG")
    assert b"01-counting/rise.png,A rise to 350." in files["teacher/figures/captions.csv"]
    for name in "catches.csv", "catalogue.csv":
        assert files[f"students/student-01/{name}"] != files[f"students/student-02/{name}"]
        assert files[f"students/student-01/{name}"].startswith(b"Simulated")

    # The solved assignment runs, and finds what the teacher's table says.
    names = {"display": repr}
    with contextlib.chdir(tmp_path / "class" / "teacher" / "solutions"):
        for source in code(files["teacher/solutions/assignment.ipynb"]):
            exec(source, names)
    answers = pd.read_csv(tmp_path / "class" / "teacher" / "answers.csv")
    k = answers.set_index(["student", "quantity"]).loc["student-01", "k"]
    assert names["result"].median("k") == pytest.approx(k.as_given, rel=1e-3)
    assert names["final"].median("k") == pytest.approx(k.mended, rel=1e-3)

    # The same seed gives a student the same data in a class of any size, and another does not.
    monkeypatch.setattr(classroom, "_lessons", lambda book: [])
    own = [name for name in files if name.startswith("students/student-01/")]
    again, other = write(tmp_path / "again", 1), write(tmp_path / "other", 1, seed=2)
    assert all(again[name] == files[name] for name in own)
    assert files["teacher/answers.csv"].startswith(again["teacher/answers.csv"])
    assert other["students/student-01/surveys.csv"] != files["students/student-01/surveys.csv"]


@pytest.mark.parametrize("taken", classroom.FOLDERS)
def test_a_class_never_overwrites(tmp_path, taken):
    (tmp_path / taken).mkdir()
    with pytest.raises(InputError, match="may hold someone's work"):
        write(tmp_path, 1)
    assert list(tmp_path.iterdir()) == [tmp_path / taken]


def test_an_interrupted_class_leaves_nothing(book, tmp_path):
    def interrupt(step, share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        classroom.write_class(tmp_path / "class", 1, 1, interrupt)
    assert not list((tmp_path / "class").iterdir())
    with pytest.raises(InputError, match="from 1 to 300"):
        write(tmp_path / "class", 10**9)


@pytest.mark.parametrize("fault", practice.STOCK_FAULTS)
def test_each_planted_fault_is_noticed_and_its_repair_finds_the_truth(fault, tmp_path):
    case = practice.stock(fault, np.random.default_rng(1))
    given, mended = (
        student._fitted(t, tmp_path / n) for n, t in [("a", case.tables), ("b", case.mended)]
    )
    assert "warn" in {check.verdict for check in whalebook.diagnose(given, refits=False).checks}
    for name, truth in case.truth.items():
        assert abs(mended.median(name) - truth) < 3.5 * mended.draws[name].std()


def test_a_stock_that_cannot_be_fitted_is_drawn_again(tmp_path, monkeypatch):
    tried, fitted = [], student._fitted

    def refuse_the_first(tables, folder):
        tried.append(tables)
        if len(tried) == 1:
            raise InputError("The posterior is too thin.")
        return fitted(tables, folder)

    monkeypatch.setattr(student, "_fitted", refuse_the_first)
    student.write_stock(1, 2, tmp_path / "own", tmp_path / "kept")
    handed = pd.read_csv(tmp_path / "own" / "surveys.csv", skiprows=1)
    first, second = (list(tables["surveys"].estimate) for tables in tried[:2])
    assert list(handed.estimate) == second != first


@pytest.fixture
def pages_alone(monkeypatch):
    monkeypatch.setattr(classroom, "_write_students", lambda *_: None)


@pytest.mark.parametrize(
    ("file", "old", "new", "error", "message"),
    [
        ("counting.md", "factor = 2", "factor = 1", InputError, r"counting\.md failed\. ZeroDiv"),
        ("counting.md", "import os", "raise MemoryError", MemoryError, None),
        ("references/counting.bib", "year={2000}}", "year={", InputError, r"counting\.bib"),
    ],
)
def test_a_broken_copy_is_an_error_that_the_command_reports(
    book, tmp_path, pages_alone, file, old, new, error, message
):
    broken = book / "chapters" / file
    broken.write_text(broken.read_text().replace(old, new))
    with pytest.raises(error, match=message):
        write(tmp_path / "class", 1)
    assert not list((tmp_path / "class").iterdir())


def test_a_class_is_refused_at_once_where_its_figures_cannot_be_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(static, "vega_can_start", lambda: False)
    with pytest.raises(InputError, match="ulimit -v"):
        write(tmp_path, 1)


def test_a_book_named_by_a_relative_path_is_the_one_that_its_pages_use(
    book, tmp_path, pages_alone, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WHALEBOOK_BOOK", book.name)
    assert (
        b"West has 350 whales"
        in write(tmp_path / "class", 1)["students/notebooks/01-counting.ipynb"]
    )
