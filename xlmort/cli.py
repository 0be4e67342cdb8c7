"""The command line. It exits with 0 if all is well, 1 if a cell failed, and 2 if the command or a file is unusable."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import click

from xlmort.core.errors import MortError
from xlmort.core.progress import reporting_to
from xlmort.core.version import VERSION

_CELL_FAILED, _UNUSABLE, _INTERRUPTED = 1, 2, 130


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            # A Windows console, or a pipe, may have no letter for κ or for a sheet's name.
            getattr(stream, "reconfigure", lambda **_: None)(errors="replace")
        try:
            with reporting_to(_progress_bar()):
                return super().invoke(ctx)
        except MortError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(_UNUSABLE)
        except KeyboardInterrupt:  # click would exit with 1, which says that the workbook was written
            click.echo("\nInterrupted. Run the same command again; a batch goes on where it stopped.", err=True)
            ctx.exit(_INTERRUPTED)


def _progress_bar() -> Callable[[str, int, int], None]:
    bars: dict[str, Any] = {}

    def show(task: str, done: int, total: int) -> None:
        if task not in bars:
            hidden = not sys.stderr.isatty()
            bars[task] = click.progressbar(length=total, label=task, file=sys.stderr, hidden=hidden, show_pos=True)
            bars[task].render_progress()
        if not isinstance(sys.exception(), GeneratorExit):  # a task that was cut short is not complete
            bars[task].update(done - bars[task].pos)
        if done == total:
            bars.pop(task).render_finish()

    return show


@click.group(cls=_Commands)
@click.version_option(VERSION)
def main() -> None:
    """Mortality models, improvement tables and pension liabilities in worksheet formulas."""


@main.command()
@click.argument("folder", default=".", type=click.Path(file_okay=False, path_type=Path))
def demo(folder: Path) -> None:
    """Write the main workbook, recalculate it, and print its headline results."""
    from xlmort.sheets.headless.recalculation import named_values
    from xlmort.sheets.templates import write_template

    names = (f"xlmort-demo{f'-{number}' if number > 1 else ''}.xlsx" for number in count(1))
    path = next(folder / name for name in names if not (folder / name).exists())
    write_template("main", path)
    status = _recalculate(path, path, {}, values=False)
    click.echo("A simulated pension fund, on simulated populations:\n")
    for label, *figures in named_values(path, "Headlines"):
        click.echo(f"  {label or '':<42}" + "".join(f"{_figure(each):>14}" for each in figures).rstrip())
    click.echo(f"\nThe workbook is {path.resolve()}")
    sys.exit(status)


def _figure(value: object) -> str:
    if isinstance(value, int | float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.2f}"
    return str(value or "")


@main.command()
@click.argument("template", required=False)
@click.argument("file", required=False, type=click.Path(dir_okay=False, path_type=Path))
def new(template: str | None, file: Path | None) -> None:
    """Write a template to FILE, or with no arguments list the templates. A FILE.xlsm has buttons."""
    from xlmort.sheets.templates import describe, templates, write_template

    if template is None:
        width = max(map(len, templates())) + 2
        for name, each in templates().items():
            click.echo(f"{name:<{width}}{describe(each)}")
        return
    if file is None and Path(template).suffix:
        template, file = "main", Path(template)
    path = file or Path(f"{template}.xlsx")
    write_template(template, path)
    click.echo(f"Wrote {path}. Open it in Excel with the add-in, or give it to xlmort recalc.")


@main.command()
@click.argument("books", metavar="BOOK...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "-o", "--output", metavar="OUT", help="A file or a folder. By default BOOK-recalculated.xlsx, or BOOK-results/."
)
@click.option("--set", "settings", metavar="NAME=VALUE", multiple=True, help="Change a defined name or Sheet!A1 first.")
@click.option("--values", is_flag=True, help="Write a copy without formulas.")
@click.option("--in-place", is_flag=True, help="Overwrite BOOK.")
@click.option("--cases", metavar="FILE", help="A CSV file or workbook: a column for each name, a row for each run.")
@click.option("--collect", metavar="NAME", multiple=True, help="Put this name's value in summary.csv.")
@click.option("--jobs", metavar="N", type=int, help="Work in N processes.")
@click.option("--scheduler", metavar="URL", help="Work on this Dask cluster.")
@click.option("--fresh", is_flag=True, help="Keep no result of an earlier batch.")
@click.option("--sheet", metavar="NAME", help="The sheet of the cases. By default Cases, or the only one.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="The mark in the cases and in summary.csv.")
@click.option("--dates", type=click.Choice(["dmy", "mdy"]), help="The order of day and month in the cases.")
def recalc(
    books: tuple[Path, ...], output: str | None, settings: tuple[str, ...], values: bool, in_place: bool, **batch: Any
) -> None:
    """Recalculate workbooks without Excel.

    --cases, or any flag after it, makes a batch: OUT is a folder, which also gets summary.csv and record.json, and
    the same command resumes the batch if it is cut short.
    """
    if in_place and (output or values):
        raise click.UsageError("--in-place goes with neither -o nor --values, which would lose the formulas.")
    changes = dict(map(_setting, settings))
    if any(given is not None and given is not False and given != () for given in batch.values()):
        if in_place:
            raise click.UsageError("a batch writes to a folder. Replace --in-place by -o OUT.")
        sys.exit(_batch(books, output, changes, values, **batch))
    outputs = [book if in_place else _output(book, output, len(books) > 1, values) for book in books]
    inputs = {book.resolve() for book in books}
    if not in_place and (inputs & {path.resolve() for path in outputs} or _same_files(books, outputs)):
        raise click.UsageError("that would overwrite an input. Choose another OUT, or use --in-place.")
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise click.UsageError("two workbooks have the same name, so one output would replace the other.")
    statuses: list[int] = []
    for book, path in zip(books, outputs, strict=True):
        with _going_on(statuses):
            statuses.append(_recalculate(book, path, changes, values, f"[{book.name}]" * (len(books) > 1)))
            click.echo(f"Wrote {path}")
    sys.exit(max(statuses))


def _batch(books: tuple[Path, ...], output: str | None, changes: dict[str, str], values: bool, **flags: Any) -> int:
    from xlmort.sheets.batch.entries import Habits
    from xlmort.sheets.batch.folder import default_folder
    from xlmort.sheets.batch.planning import Request
    from xlmort.sheets.batch.running import Batch
    from xlmort.sheets.batch.summary import SUMMARY

    habits, folder = Habits(flags["decimal"], flags["dates"]), Path(output) if output else default_folder(books[0])
    request = Request(books, flags["cases"], flags["collect"], changes, values, flags["sheet"], habits)
    batch = Batch(request, folder, flags["jobs"], flags["scheduler"], flags["fresh"])
    for note in batch.plan.notes:
        click.echo(note)
    batch.run()
    for run, outcome in zip(batch.plan.runs, batch.in_order(), strict=True):
        for reason in outcome.reasons:
            click.echo(f"[{run.output}]{reason}", err=True)
    click.echo(f"{batch.verdict()} Wrote {folder / SUMMARY}")
    return max({"ok": 0, "failed": _CELL_FAILED, "not done": _UNUSABLE}[each.status] for each in batch.in_order())


def _same_files(books: tuple[Path, ...], outputs: list[Path]) -> bool:
    return any(
        book.exists() and path.exists() and book.samefile(path) for book, path in zip(books, outputs, strict=True)
    )


@contextmanager
def _going_on(statuses: list[int]) -> Iterator[None]:
    try:
        yield
    except MortError as error:
        click.echo(f"Error: {error}", err=True)
        statuses.append(_UNUSABLE)


def _setting(text: str) -> tuple[str, str]:
    start = text.find("'!") + 1 if text.startswith("'") else 0  # a sheet's name may hold an equals sign
    name, equals, value = text[start:].partition("=")
    if not equals:
        raise click.UsageError(f"--set {text} has no value. Write it as NAME=VALUE.")
    return text[:start] + name, value


def _output(book: Path, given: str | None, several: bool, values: bool) -> Path:
    if given is None:
        return book.with_name(f"{book.stem}-{'values' if values else 'recalculated'}{book.suffix}")
    path = Path(given)
    if several and path.suffix.lower() in (".xlsx", ".xlsm"):
        raise click.UsageError("for several workbooks, OUT must be a folder.")
    is_folder = several or path.is_dir() or given.endswith(("/", "\\")) or not path.suffix
    return path / book.name if is_folder else path


def _recalculate(book: Path, output: Path, changes: dict[str, str], values: bool, prefix: str = "") -> int:
    from xlmort.sheets.headless.recalculation import recalculate

    failures = recalculate(book, output, changes, values=values)
    for failure in failures:
        click.echo(f"{prefix}{failure}", err=True)
    return _CELL_FAILED if failures else 0


@main.command()
@click.option(
    "--folder", type=click.Path(file_okay=False, path_type=Path), help="Only write xlmort.xlam there, on any system."
)
def install(folder: Path | None) -> None:
    """Build the Excel add-in for this Python, and put it in Excel's start-up folder."""
    from xlmort.sheets.excel import installing

    click.echo(installing.install(folder))


@main.command()
def uninstall() -> None:
    """Remove the Excel add-in."""
    from xlmort.sheets.excel import installing

    click.echo(installing.uninstall())


@main.command()
def doctor() -> None:
    """Check Python and the Excel add-in, and say how to mend them. Exits with 1 if a check fails."""
    from xlmort.sheets.excel import installing
    from xlmort.sheets.excel.doctor import findings

    all_well = True
    for subject, is_well, words in findings():
        click.echo(f"{'ok' if is_well else 'FAILED':<8}{subject}: {words}")
        all_well &= is_well
    if not installing.on_windows():
        click.echo(installing.NEEDS_WINDOWS)
    sys.exit(0 if all_well else 1)


@main.command()
def reference() -> None:
    """Print the reference to the worksheet functions, as Markdown."""
    from xlmort.sheets.reference import reference_page

    click.echo(reference_page().encode(), nl=False)
