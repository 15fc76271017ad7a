"""The ``whalebook`` command. Each command imports what it needs, so that the others start fast."""

import gc
import io
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, ProgressColumn, TaskProgressColumn, TextColumn

import whalebook
from whalebook.errors import InputError, InputWarning, show_warning

app = typer.Typer(
    help="An executable book on whale stock assessment, and a tool to assess your own stock.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
data = typer.Typer(help="The book's data sets.", no_args_is_help=True)
app.add_typer(data, name="data")
# How a lack of memory shows when a library is being loaded, or a thread started.
_NO_MEMORY = re.compile("Cannot allocate memory|failed to map segment|can't start new thread")


def _bar(*columns: ProgressColumn) -> Progress:
    console = Console(stderr=True)
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


@contextmanager
def _progress(task: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, and nothing elsewhere. It pulses until told the share done."""
    with _bar() as bar:
        row = bar.add_task(task, total=None)
        yield lambda share: bar.update(row, total=1, completed=share)


@contextmanager
def _steps() -> Iterator[Callable[[str, float], None]]:
    """A bar that names each step on a terminal. Elsewhere, a line for each."""
    name, shown = TextColumn("{task.description}", markup=False), set()
    with _bar(BarColumn(20), TaskProgressColumn(), name) as bar:
        row = bar.add_task("Starting", total=1)

        def show(step: str, share: float) -> None:
            bar.update(row, description=step, completed=share)
            if bar.disable and step not in shown:
                shown.add(step)
                print(f"{share:4.0%} {step}", flush=True)

        yield show


def _whole(text: str) -> int:
    """Takes 1e4 and 10,000 as well, so that it is the library that names a limit."""
    plain = re.sub(r",(?=\d{3}\b)", "", str(text))
    with suppress(ValueError):
        return int(plain)
    with suppress(ValueError):
        if (value := float(plain)).is_integer():
            return int(value)
    raise typer.BadParameter(f"{text!r} is not a whole number.")


@app.callback(invoke_without_command=True)
def _options(version: Annotated[bool, typer.Option("--version", help="Show it.")] = False) -> None:
    if version:
        print(f"whalebook {whalebook.__version__}")
        raise typer.Exit


@app.command()
def build(folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path()) -> None:
    """Execute the book in DIR (default: here), and write the site to DIR/_build/html."""
    from whalebook.book.build import build

    print(f"Open {build(folder)}")


@app.command()
def new(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Copy the book to DIR, to edit and build."""
    from whalebook.book.scaffold import new

    new(folder)
    print(f"Copied the book. Build it with: whalebook build {folder}")


@app.command("class")
def make_class(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    students: Annotated[int, typer.Option(metavar="N", help="How many, from 1 to 300.")],
    seed: Annotated[int, typer.Option(help="The random seed. Keep it from the students.")] = 1,
) -> None:
    """Write DIR/students, to hand out, and DIR/teacher, with the answers and the figures."""
    from whalebook.classroom.folder import write_class

    with _steps() as progress:
        write_class(folder, students, seed, progress)
    print(f"Hand out {folder / 'students'}. Read {folder / 'teacher' / 'README.md'}")


@app.command()
def rerun(
    chapter: str,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="May be repeated.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="The page to write [CHAPTER.html].")] = None,
    show: Annotated[bool, typer.Option("--list", help="List its parameters, and stop.")] = False,
) -> None:
    """Run one chapter with altered inputs, as one offline page."""
    from whalebook.book import rerun

    if show:
        known = rerun.parameters(chapter)
        print("\n".join(map(str, known)).strip() or f"{chapter} has no parameters.")
        return
    page = out or Path(f"{Path(chapter).stem}.html")
    with _steps() as progress:
        notes = rerun.rerun(chapter, settings or [], page, progress)
    for note in notes:
        show_warning(note, InputWarning)
    print(f"Wrote {page}")


@app.command()
def assess(
    source: Annotated[str, typer.Argument(metavar="FILE.toml|CHAPTER/SCENARIO")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    seed: Annotated[int, typer.Option(help="The random seed.")] = 1,
    ess: Annotated[
        int, typer.Option(parser=_whole, metavar="N", help="The effective sample size to reach.")
    ] = 5000,
) -> None:
    """Fit a stock, and write its tables and report."""
    from whalebook.charts.static import drawing_aside

    with drawing_aside():
        gc.disable()  # what is imported lives to the end, so no sweep for garbage need visit it
        from whalebook.assessment.storage import refuse_to_overwrite_strangers
        from whalebook.report.folder import write_folder
        from whalebook.tables.writing import replacing_files

        gc.freeze()
        gc.enable()
        refuse_to_overwrite_strangers(out)
        with replacing_files(out):  # an unusable folder is refused before the work, not after it
            with _progress("Sampling") as progress:
                fit = whalebook.assess(source, seed=seed, ess=ess, progress=progress)
            with _progress("Checking the fit"):
                diagnoses = write_folder(fit, out)
    for item in (item for item in fit.run.inputs if item.read):
        print(f"Read {item.name}", *item.read.splitlines(), sep="\n    ")
    print(f"\n{fit!r}")
    for stock, diagnosis in diagnoses.items():
        print(f"\nChecks{f' of {stock}' if stock else ''}\n{diagnosis!r}")
    print(f"\nWrote {out}. Open {out / 'report.html'}")


@app.command()
def project(
    result: Annotated[Path, typer.Argument(metavar="DIR")],
    removals: Annotated[
        list[float] | None,
        typer.Option("--removals", metavar="N", help="A year. Repeat it to compare [0]."),
    ] = None,
    years: Annotated[int, typer.Option(help="How many years of removals.")] = 50,
    target: Annotated[
        float | None, typer.Option(help="The share of K that counts as recovered [MNPL].")
    ] = None,
    start: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Of the removals [where the result ends].")
    ] = None,
    stock: Annotated[str | None, typer.Option(help="Which stock, if there are several.")] = None,
    seed: Annotated[int, typer.Option(help="The random seed.")] = 1,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write tables and a page here.")
    ] = None,
    harvest_rate: Annotated[
        list[float] | None,
        typer.Option(metavar="H", help="Remove this share of the stock a year. May be repeated."),
    ] = None,
    pbr_cv: Annotated[
        list[float] | None,
        typer.Option(metavar="CV", help="Remove the PBR from surveys of this CV. May be repeated."),
    ] = None,
    survey_interval: Annotated[
        int | None, typer.Option(metavar="YEARS", help="Between those surveys [4].")
    ] = None,
    recovery_factor: Annotated[float | None, typer.Option(help="F_r of that PBR [0.5].")] = None,
    pbr_r_max: Annotated[float | None, typer.Option(help="R_max of that PBR [0.04].")] = None,
    probability: Annotated[
        float | None,
        typer.Option(metavar="P", help="Find the largest removal with this chance of recovery."),
    ] = None,
) -> None:
    """Project the result saved in DIR under future removals, with no refitting."""
    given = {"interval": survey_interval, "recovery_factor": recovery_factor, "r_max": pbr_r_max}
    pbr: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if pbr and not pbr_cv:
        raise InputError("--survey-interval, --recovery-factor and --pbr-r-max need a --pbr-cv.")
    scenarios: list[Any] = [
        *(removals or ()),
        *map(whalebook.HarvestRate, harvest_rate or ()),
        *(whalebook.SurveyedPBR(cv, **pbr) for cv in pbr_cv or ()),
    ] or [0]
    fit = whalebook.read_result(result)
    goal: dict[str, Any] = dict(years=years, target=target, start=start, stock=stock, seed=seed)
    safe = None if probability is None else whalebook.largest_removal(fit, probability, **goal)
    if safe and safe.limit >= 0:
        scenarios.append(safe.limit)
    projection = whalebook.project(fit, scenarios, **goal)
    print(repr(projection))
    if safe:
        print(repr(safe))
    if out:
        from whalebook.report.folder import save_projection

        save_projection(fit, projection, out)
        print(f"Wrote {out}. Open {out / 'projection.html'}")


@app.command()
def compare(
    results: Annotated[list[Path], typer.Argument(metavar="DIR DIR...")],
    rule: Annotated[str, typer.Option(help="Weigh by evidence, posterior or equal.")] = "evidence",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write their average here, as a result.")
    ] = None,
) -> None:
    """Set saved results side by side, weigh them, and average them."""
    if out and out.resolve() in [folder.resolve() for folder in results]:
        raise InputError(f"{out} holds one of the results. Give --out a folder of its own.")
    comparison = whalebook.compare(results, rule)
    print(repr(comparison))
    if out:
        whalebook.save(comparison, out)
        print(f"Wrote {out}. Open {out / 'report.html'}")


@app.command()
def verify(
    chapter: Annotated[str | None, typer.Argument(help="One chapter [all five].")] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write it here.")] = None,
) -> None:
    """Print the ledger. Exit 1 on a difference that is new, or has changed its size."""
    import pandas as pd

    from whalebook.papers import CHAPTERS, part
    from whalebook.tables.writing import replacing_file, write_csv

    ledgers = []
    with replacing_file(csv) if csv else nullcontext() as draft:  # refused before the work
        for name in [chapter] if chapter else CHAPTERS:
            module = part(name, "ledger")
            with _progress(f"Recomputing {CHAPTERS[name]}"):
                ledgers.append(module.ledger())
            print(ledgers[-1], end="\n\n")
        if draft:
            write_csv(pd.concat(ledger.frame().reset_index() for ledger in ledgers), draft)
    if failed := [entry for ledger in ledgers for entry in ledger.entries if entry.problem]:
        for entry in failed:
            which = f"{entry.chapter}, {entry.where}: {entry.quantity}"
            print(f"FAILED {which}: {entry.problem}", file=sys.stderr)
        raise typer.Exit(1)


@data.command()
def fetch() -> None:
    """Download the authors' source files. No other command opens a connection."""
    from whalebook.tables.fetch import fetch

    with _progress("Fetching"):
        fetch(print)


@data.command("list")
def list_data() -> None:
    """Show which file is in use for each data set."""
    from whalebook.tables.datasets import HOW_TO_FETCH, catalogue, source_folder

    sets = catalogue()
    for row in sets.itertuples():
        print(
            f"{row.name} [{row.provenance}]\n    {row.title}. {row.credit}\n    {row.path or '-'}"
        )
    print(f"Source files are looked for in {source_folder()}")
    if ((sets.url != "") & (sets.provenance != "source")).any():
        print(HOW_TO_FETCH)


def main() -> None:
    """Run a command. Bad input ends it with one message and exit status 2."""
    warnings.showwarning = show_warning  # type: ignore[assignment]
    if isinstance(sys.stdout, io.TextIOWrapper):  # a redirection on Windows has no true minus sign
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="whalebook")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except (MemoryError, OSError, ImportError, RuntimeError) as error:
        if not (isinstance(error, MemoryError) or _NO_MEMORY.search(str(error))):
            raise
        print(
            "Error: the computer ran out of memory. Close other programs, or ask for less, such as "
            "a smaller ess or fewer years. Earlier output is unchanged.",
            file=sys.stderr,
        )
        sys.exit(2)
