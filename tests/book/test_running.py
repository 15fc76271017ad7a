"""What a page can do as it runs: leave a section out, and put its warnings at the top."""

import pytest

import pages
from whalebook.book.running import PageError

PAGE = """---
file_format: mystnb
kernelspec: {name: python3}
---
# Title

The opening.

```{code-cell}
:tags: [parameters]
n = 5  # how many
```

(sec-curve)=
## The curve

```{code-cell}
:tags: [remove-input]
from whalebook import page
page.section_needs(n > 3, "A curve needs <four>.")
```

It has {eval}`6 // (n - 3)` bends.

### Its slope

```{code-cell}
slope = 1 / (n - 3)
```

(sec-end)=
## The end

```{code-cell}
page.warn("/home/someone/a.csv has <gaps>.", "Twice.", "Twice.")
print("done")
```

```{code-cell}
:tags: [to-top, remove-input]
"computed last"
```

{eval}`"It's" + ' "so"'`, and `` {eval}`this` `` is quoted.
"""


@pytest.fixture
def run(book):
    def run(name, text=PAGE, **values):
        (book / "chapters" / f"{name}.md").write_text(text)
        return pages.run(name, **values)

    return run


def test_a_section_that_does_not_apply_is_neither_run_nor_shown(run):
    assert "It has 3 bends. ### Its slope" in run("a").text
    done = run("a", n=3)
    assert "left out. A curve needs <four>. (sec-end)= ## The end" in done.text
    assert "slope" not in done.names
    assert done.text.endswith('It\'s "so", and `` {eval}`this` `` is quoted.')


def test_values_may_stand_with_nothing_between_them(run):
    text = PAGE + '\n{eval}`n`{eval}`"" if n < 0 else ", or more"`{eval}`"!"`\n'
    assert run("a", text, n=7).text.endswith("7, or more!")


def test_an_analysis_has_its_warnings_under_the_title_and_a_lesson_under_their_cell(run):
    analysis, lesson = run("a-analysis"), run("a")
    assert analysis.warnings == lesson.warnings == ["a.csv has <gaps>.", "Twice."]
    assert analysis.text.startswith(
        "# Title Notes on these inputs and their fit a.csv has <gaps>. Twice. "
        "'computed last' The opening."
    )
    assert analysis.text.count("Twice.") == analysis.text.count("computed last") == 1
    assert "## The end Note: a.csv has <gaps>. Note: Twice. done" in lesson.text


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("6 //", "sixes //", NameError),
        ("slope =", "slope = =", SyntaxError),
        ('"computed last"', "type('A', (), {'_repr_html_': lambda _: 1 / 0})()", ZeroDivisionError),
    ],
)
def test_nothing_that_fails_is_passed_over(run, old, new, error):
    with pytest.raises(error, match="from line") as raised:
        run("a", PAGE.replace(old, new))
    assert isinstance(raised.value.__context__, PageError)


def test_a_cell_may_be_meant_to_fail(run):
    meant = PAGE.replace("slope = 1", ":tags: [raises-exception]\nslope = nothing")
    assert "The end" in run("a", meant).text
