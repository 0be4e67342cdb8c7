"""The command line.

It exits with 0 if all is well, 1 if a cell failed (or, with --strict, warned), and 2 if the command or a file is
unusable.
"""

import atexit
import gc
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from xlmort.core.errors import MortError
from xlmort.core.progress import reporting_to
from xlmort.core.version import VERSION

_CELL_FAILED, _UNUSABLE, _INTERRUPTED = 1, 2, 130
_MANY_FAILURES = 10
_MOST_WARNINGS = 100


class _Commands(click.Group):
    def main(self, args: Sequence[str] | None = None, *others: Any, **options: Any) -> Any:
        # Left to itself on Windows, click takes every argument for a pattern, and so fund[1].xlsx for fund1.xlsx.
        if args is None and sys.platform == "win32":
            args = [*map(_with_variables_expanded, sys.argv[1:])]
        return super().main(args, *others, **options)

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
            click.echo("\nInterrupted. Run the same command again; a batch resumes where it stopped.", err=True)
            ctx.exit(_INTERRUPTED)


def _with_variables_expanded(argument: str) -> str:
    """Windows' shells leave ~ and some variables to the program. A setting, or an existing name, stays as typed."""
    if "=" in argument or os.path.lexists(argument):
        return argument
    return os.path.expandvars(os.path.expanduser(argument))  # noqa: PTH111  (the argument may be no path)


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
    atexit.register(gc.freeze)  # or Python spends a fifth of a second at the end, looking for garbage


@main.command()
@click.argument("folder", default=".", type=click.Path(file_okay=False, path_type=Path))
def demo(folder: Path) -> None:
    """Value a simulated pension fund, and print the results.

    It writes a report for your browser, the workbook, and a copy of the workbook without formulas. They go in FOLDER,
    by default the current one. No file is overwritten.
    """
    from xlmort.sheets.demo import write_demo

    text, failures, warnings = write_demo(folder)
    status = max(_report(failures), _report_warnings(warnings, strict=False))
    click.echo(text)
    sys.exit(status)


def _report(failures: Sequence[object], prefix: str = "") -> int:
    """Gives the exit status."""
    for failure in failures:
        click.echo(f"{prefix}{failure}", err=True)
    return _CELL_FAILED if failures else 0


def _report_warnings(warnings: Sequence[object], strict: bool, prefix: str = "") -> int:
    """Gives the exit status."""
    for warning in warnings[:_MOST_WARNINGS]:
        click.echo(f"{prefix}Warning: {warning}")
    if len(warnings) > _MOST_WARNINGS:
        click.echo(f"{prefix}There are {len(warnings):,} warnings in all. =MORT_WARNINGS() lists them in a sheet.")
    return _CELL_FAILED if strict and warnings else 0


@main.command()
@click.argument("template", required=False)
@click.argument("file", required=False, type=click.Path(dir_okay=False, path_type=Path))
def new(template: str | None, file: Path | None) -> None:
    """Write a template workbook, or list the templates.

    With no arguments it lists them. FILE is TEMPLATE.xlsx by default. If FILE ends in .xlsm, the workbook has buttons.
    """
    from xlmort.sheets.excel.build.buttons import add_buttons
    from xlmort.sheets.worksheet.templates import describe, templates, write_template

    if template is None:
        width = max(map(len, templates())) + 2
        for name, each in templates().items():
            click.echo(f"{name:<{width}}{describe(each)}")
        return
    if file is None and Path(template).suffix:
        template, file = "main", Path(template)
    path = file or Path(f"{template}.xlsx")
    write_template(template, path, add_buttons)
    click.echo(f"Wrote {path}. Open it in Excel with the add-in, or run xlmort recalc on it.")


@main.command()
@click.argument("books", metavar="BOOK...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    help="The file or folder to write. The default is BOOK-recalculated.xlsx, or for a batch the folder BOOK-results.",
)
@click.option(
    "--set",
    "settings",
    metavar="NAME=VALUE",
    multiple=True,
    help="Change an input first. NAME is a defined name, or a cell such as Sheet!A1. May be repeated.",
)
@click.option(
    "--values",
    is_flag=True,
    help="Write values in place of formulas, for reading without the add-in. The default OUT is then BOOK-values.xlsx.",
)
@click.option("--strict", is_flag=True, help="Exit with status 1 if there is any warning.")
@click.option(
    "--check",
    is_flag=True,
    help="First compare each formula's result with its saved value. Exit with status 1 if any differs.",
)
@click.option(
    "--report",
    metavar="OUT.html",
    type=click.Path(path_type=Path),
    help="Also write one web page with the inputs, results, failures, warnings, charts and recipe.",
)
@click.option("--in-place", is_flag=True, help="Overwrite BOOK with the recalculated workbook.")
@click.option(
    "--cases",
    metavar="FILE",
    help="Run each case in this CSV file or workbook. It has a row for each case and a column for each input.",
)
@click.option(
    "--collect",
    metavar="NAME",
    multiple=True,
    help="Put the value of this defined name or cell in summary.csv. May be repeated.",
)
@click.option("--jobs", metavar="N", type=int, help="Share the runs among N processes.")
@click.option("--scheduler", metavar="URL", help="Send the runs to the Dask cluster at this address.")
@click.option("--fresh", is_flag=True, help="Run every case again, instead of resuming an earlier batch.")
@click.option(
    "--sheet",
    metavar="NAME",
    help="The sheet that holds the cases. The default is the sheet Cases, or else the only sheet.",
)
@click.option(
    "--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark in the cases and in summary.csv."
)
@click.option(
    "--dates", type=click.Choice(["dmy", "mdy"]), help="The order of day, month and year in the cases' dates."
)
def recalc(
    books: tuple[Path, ...],
    output: str | None,
    settings: tuple[str, ...],
    values: bool,
    strict: bool,
    check: bool,
    report: Path | None,
    in_place: bool,
    **batch: Any,
) -> None:
    """Recalculate workbooks without Excel.

    --cases, and each option listed below it, makes the run a batch. OUT is then a folder, which also gets summary.csv
    and record.json. If a batch is interrupted, the same command resumes it.

    The exit status is 0 if all is well, 1 if a cell failed, and 2 if the command or a file cannot be used.
    """
    from xlmort.sheets.batch.output_names import destinations, workbooks_named

    is_batch = any(given is not None and given is not False and given != () for given in batch.values())
    if in_place and is_batch:
        raise click.UsageError("--in-place cannot be used in a batch, which writes to a folder. Use -o OUT instead.")
    if in_place and output:
        raise click.UsageError("--in-place cannot be combined with -o. Remove one of the two options.")
    if in_place and values:
        raise click.UsageError("--in-place with --values would erase the formulas of BOOK. Remove one of the two.")
    chosen, changes = workbooks_named(books), dict(map(_setting, settings))
    if report and (is_batch or len(chosen) > 1):
        raise click.UsageError("--report describes one run of one workbook. Give one BOOK, and no option of a batch.")
    if is_batch:
        sys.exit(_run_batch(strict, books=chosen, output=output, settings=changes, values=values, check=check, **batch))
    pairs = zip(chosen, destinations(chosen, output, values, in_place), strict=True)
    sys.exit(
        max(
            _run_one(book, path, changes, values, strict, check, report, f"[{book.name}]" if len(chosen) > 1 else "")
            for book, path in pairs
        )
    )


def _run_one(
    book: Path,
    output: Path,
    changes: dict[str, str],
    values: bool,
    strict: bool,
    check: bool,
    report: Path | None,
    prefix: str,
) -> int:
    from xlmort.sheets.recalc.recalculate import recalculate_file

    try:
        result = recalculate_file(book, output, changes, values=values, check=check, report=report)
    except MortError as error:  # the other workbooks go on
        click.echo(f"Error: {error}", err=True)
        return _UNUSABLE
    failures = result.failures
    status = max(_report(result.check_failures + failures, prefix), _report_warnings(result.warnings, strict, prefix))
    if len(failures) > _MANY_FAILURES:  # by now the cause has scrolled out of sight
        click.echo(f"{prefix}{len(failures):,} cells failed. Start with {failures[0]}")
    if check and result.checked:
        click.echo(f"{prefix}{result.checked}")
    click.echo(f"Wrote {output}")
    if report:
        click.echo(f"Wrote {report}")
    return status


def _run_batch(strict: bool, **flags: Any) -> int:
    from xlmort.sheets.batch.request import Request
    from xlmort.sheets.batch.run import Batch
    from xlmort.sheets.batch.summary import SUMMARY

    batch = Batch(Request(**flags))
    batch.run()
    status = max(_report(batch.failures()), _report_warnings(batch.warnings(), strict))
    click.echo("\n".join([*batch.notes, f"{batch.verdict()} Wrote {batch.request.folder / SUMMARY}"]))
    return _UNUSABLE if any(book.problem for book in batch.plan.books) else status


def _setting(text: str) -> tuple[str, str]:
    start = text.find("'!") + 1 if text.startswith("'") else 0  # a sheet's name may hold an equals sign
    name, equals, value = text[start:].partition("=")
    if not equals:
        raise click.UsageError(f"--set {text} has no value. Write it as NAME=VALUE.")
    return text[:start] + name, value


@main.command()
@click.option(
    "--folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write xlmort.xlam to this folder, and do not install it. This works on any system.",
)
def install(folder: Path | None) -> None:
    """Build the Excel add-in for this Python, and put it in Excel's start-up folder."""
    from xlmort.sheets.excel.install import install as install_add_in

    click.echo(install_add_in(folder))


@main.command()
def uninstall() -> None:
    """Remove the Excel add-in."""
    from xlmort.sheets.excel.install import uninstall as uninstall_add_in

    click.echo(uninstall_add_in())


@main.command()
def doctor() -> None:
    """Check Python and the Excel add-in, and say how to fix any fault.

    The exit status is 1 if a check fails.
    """
    from xlmort.sheets.excel.doctor import findings
    from xlmort.sheets.excel.install import NEEDS_WINDOWS, on_windows

    all_well = True
    for subject, is_well, words in findings():
        click.echo(f"{'ok' if is_well else 'FAILED':<8}{subject}: {words}")
        all_well &= is_well
    if not on_windows():
        click.echo(NEEDS_WINDOWS)
    sys.exit(0 if all_well else 1)


@main.command()
def reference() -> None:
    """Print the reference to the worksheet functions, as Markdown."""
    from xlmort.sheets.worksheet.reference import reference_page

    click.echo(reference_page().encode(), nl=False)
