"""Keeping the last evaluation, so that the same workbook under other settings needs only their dependents evaluated.

The result must be that of a fresh evaluation, byte for byte. Wherever that is in doubt, a fresh one is made.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.engine.circles import circles_through
from xlmort.sheets.recalc.engine.evaluate import Evaluation
from xlmort.sheets.recalc.formula.addresses import Area
from xlmort.sheets.recalc.rewrite.names import NameResolver
from xlmort.sheets.recalc.xlsx.package import Package
from xlmort.sheets.recalc.xlsx.precision import PrecisionAsDisplayed
from xlmort.sheets.recalc.xlsx.worksheet import Formula, escaped
from xlmort.sheets.worksheet.cells import Cell
from xlmort.sheets.worksheet.session import Session
from xlmort.sources.formats.files import read_file


class _Kept(NamedTuple):
    """An evaluation, with all that it was made from."""

    basis: tuple[object, ...]  # what the rewriting of the formulas rests on
    set_cells: list[Area]
    evaluation: Evaluation


_KEPT: deque[_Kept] = deque(maxlen=1)  # taken out while it is in use, so that an interrupt leaves none half done


@cache
def _session() -> Session:
    return Session()


def forget() -> None:
    """Have the next evaluation made afresh, and free the memory of the last."""
    _KEPT.clear()


@contextmanager
def evaluated(
    data: bytes,
    folder: Path,
    package: Package,
    formulas: Sequence[Formula],
    set_cells: list[Area],
    finish: Callable[[Evaluation], None],
) -> Iterator[Evaluation]:
    """The evaluation of a package that was read from `data`, and in which `set_cells` were then set.

    `finish` lists its failures and warnings, which may change the cells that show them.
    """
    resolver = NameResolver(package, formulas)
    ends = [package.last_row(sheet) for sheet in package.paths]
    basis = (data, folder, list(formulas), resolver.names, resolver.has_text_dates, ends)
    evaluation, rewritings = None, {}
    if (kept := _take()) and kept.basis == basis:
        rewritings, earlier = kept.evaluation.rewritings, kept.evaluation.resolver.package
        package.linked, package.engine_names = earlier.linked, earlier.engine_names  # which the rewriting added to
        del earlier
        if _update(kept.evaluation, resolver, {*kept.set_cells, *set_cells}, finish):
            evaluation = kept.evaluation
    del kept  # its memory is free before the next is made
    if evaluation is None:
        evaluation = Evaluation(resolver, formulas, _session(), folder, rewritings)
        finish(evaluation)
    if (used := evaluation.used).objects_read - used.objects_made:  # a pasted handle found an earlier run's object
        evaluation = Evaluation(resolver, formulas, Session(), folder, rewritings)
        finish(evaluation)
    yield evaluation
    if not PrecisionAsDisplayed(package).is_on:  # under which the rewriting adds cells to the package
        _KEPT.append(_Kept(basis, set_cells, evaluation))


def _take() -> _Kept | None:
    with suppress(IndexError):
        return _KEPT.pop()
    return None


def _update(
    evaluation: Evaluation, resolver: NameResolver, set_cells: set[Area], finish: Callable[[Evaluation], None]
) -> bool:
    """Bring an evaluation up to date with the resolver's package. If this returns False, it must be thrown away."""
    engine = evaluation.engine
    if not _is_regular(evaluation):
        return False
    sizes = engine.spill_sizes()
    filled = [Area(engine.formulas[n].sheet, engine.box(n)) for n in sizes if not engine.formulas[n].name]
    filled += [Area(each.sheet, each.box) for each in engine.formulas if not each.box.is_single]
    changes = {}
    for sheet, box in sorted(set_cells):
        old, new = engine.value(sheet, box.top, box.left), resolver.package.stored(sheet, box.top, box.left)
        if any(area.sheet == sheet and area.box.overlaps(box) for area in filled):
            return False
        if repr(old) != repr(new):
            if not (_is_plain(old) and _is_plain(new)):
                return False
            changes[Area(sheet, box)] = new
    digest_of = cache(file_digest)
    outdated = {n for n, used in engine.used.items() if any(digest_of(p) != seen for p, seen in used.files.items())}
    try:
        # The cause of a failure may pass, as a lack of memory does.
        evaluation.update(resolver, changes, outdated | engine.failed.keys())
        finish(evaluation)
    except MortError:
        return False
    return engine.spill_sizes() == sizes and _is_regular(evaluation)


def _is_regular(evaluation: Evaluation) -> bool:
    """Whether its results rest only on its inputs, and not on what was evaluated before or with them."""
    engine = evaluation.engine
    if engine.vectorised or any(evaluation.layout) or evaluation.refused != engine.rewritten.refused:
        return False
    # The engine does not see every circle that passes through a spill.
    return not circles_through(evaluation.dependents(), engine.spill_sizes().keys())


def _is_plain(cell: Cell) -> bool:
    """Whether setting it in the engine is the same as loading it. A blank moves the end of a whole column."""
    if isinstance(cell, str):
        return bool(cell) and cell.isprintable() and escaped(cell) == cell.strip()
    return isinstance(cell, float | bool)


def file_digest(path: Path) -> str | None:
    with suppress(MortError):
        return read_file(path).digest
    return None
