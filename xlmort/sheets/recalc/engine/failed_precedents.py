"""Finding the formulas that depend on a cell that could not be evaluated, which IFERROR or COUNT would hide."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from xlmort.sheets.recalc.engine.data_tables import edge_ranges
from xlmort.sheets.recalc.engine.engine import Engine
from xlmort.sheets.recalc.formula.addresses import Area, Box
from xlmort.sheets.recalc.rewrite.dynamic_references import split_address

_NO_LIMIT = 2**31


def dependent_formulas(
    engine: Engine, causes: Iterable[tuple[str, Area]], exempt: Collection[int] = ()
) -> dict[int, str]:
    """Each formula that depends on one of these areas, however indirectly, with the label of the first."""
    queue = deque((label, engine.tabs[area.sheet], area.box) for label, area in causes)
    if not queue:
        return {}
    indirect = _IndirectReads(engine)
    found: dict[int, str] = {}
    while queue:
        label, tab, box = queue.popleft()
        for number in (*_direct_dependents(engine, tab, box), *indirect.reading(tab, box)):
            if number not in found and number not in exempt:
                found[number], formula = label, engine.formulas[number]
                # An error may have cut its result short, so the cells that it used to fill count too.
                boxes = {engine.box(number), formula.box} if not formula.name else set()
                queue.extend((label, engine.tabs[formula.sheet], each) for each in sorted(boxes))
    return found


def _direct_dependents(engine: Engine, tab: str, box: Box) -> Iterator[int]:
    for row, column in box.cells():
        report = engine.workbook.dependents(
            f"{tab}!{Box(row, column, row, column)}", max_results=_NO_LIMIT, max_work=_NO_LIMIT
        )
        for dependent in report.dependents:
            its_tab, cell = split_address(dependent.cell)
            yield engine.numbers[its_tab, cell.top, cell.left]


class _IndirectReads:
    """The ranges that formulas read without naming them: through OFFSET and INDIRECT, or as a data table."""

    def __init__(self, engine: Engine) -> None:
        reads = [(number, *split_address(each)) for number, addresses in engine.read.items() for each in addresses]
        for number, formula in enumerate(engine.formulas):
            if formula.kind == "data table":
                reads += [(number, engine.tabs[formula.sheet], box) for box in edge_ranges(formula)]
        self.tabs = {
            tab: np.array([(number, *box) for number, its_tab, box in reads if its_tab == tab]).T
            for tab in {tab for _, tab, _ in reads}
        }

    def reading(self, tab: str, box: Box) -> list[int]:
        if tab not in self.tabs:
            return []
        numbers, top, left, bottom, right = self.tabs[tab]
        overlaps = (top <= box.bottom) & (bottom >= box.top) & (left <= box.right) & (right >= box.left)
        return sorted(numbers[overlaps].tolist())
