"""Which formulas read which cells: for tracing a failure that IFERROR would hide, a circle or a difference."""

import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property

import numpy as np

from xlmort.sheets.recalc.engine.data_tables import edge_ranges
from xlmort.sheets.recalc.engine.engine import Engine
from xlmort.sheets.recalc.formula.addresses import Area, Box
from xlmort.sheets.recalc.rewrite.dynamic_references import split_address

_RANGE = re.compile(r'"[^"]*"|(Tab_\d+![A-Z]*\d*(?::[A-Z]*\d*(?![\w(.!]))?)')  # in a rewritten formula


class Dependents:
    """The dependents of cells, as the engine last evaluated them. Formulas are known by their numbers.

    A formula reads every range that it names, and those that OFFSET and INDIRECT led it to. A data table reads its
    edges.
    """

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._of_formula: dict[int, list[int]] = {}

    @cached_property
    def _readers(self) -> dict[str, "_SheetReaders"]:
        engine = self.engine
        by_address: dict[str, list[int]] = {}
        for number, formula in enumerate(engine.formulas):
            addresses = {*_RANGE.findall(engine.rewritten.texts[number]), *engine.read.get(number, ())} - {""}
            if formula.kind == "data table":
                addresses |= {f"{engine.tabs[formula.sheet]}!{box}" for box in edge_ranges(formula)}
            for address in addresses:
                by_address.setdefault(address, []).append(number)
        by_tab: dict[str, list[tuple[Box, list[int]]]] = {}
        for address, numbers in by_address.items():
            tab, box = split_address(address)
            by_tab.setdefault(tab, []).append((box, numbers))
        return {tab: _SheetReaders(reads) for tab, reads in by_tab.items()}

    def areas_read(self) -> list[Area]:
        """Every cell and range that some formula reads."""
        sheets = {tab: sheet for sheet, tab in self.engine.tabs.items()}
        return [Area(sheets[tab], box) for tab, readers in self._readers.items() for box in readers.boxes]

    def of_area(self, area: Area) -> list[int]:
        """The formulas that read any of these cells directly."""
        readers = self._readers.get(self.engine.tabs[area.sheet])
        return sorted(set(readers.of(area.box))) if readers else []

    def of_formula(self, number: int) -> list[int]:
        """The formulas that read a formula's result directly."""
        if number not in self._of_formula:
            formula = self.engine.formulas[number]
            # An error may have cut its result short, so the cells that it used to fill count too.
            boxes = () if formula.name else {self.engine.box(number), formula.box}
            found = {each for box in boxes for each in self.of_area(Area(formula.sheet, box))}
            self._of_formula[number] = sorted(found)
        return self._of_formula[number]

    def all_of(
        self, formulas: Iterable[int], areas: Iterable[tuple[str, Area]] = (), exempt: Collection[int] = ()
    ) -> dict[int, str]:
        """All that depend on these formulas or labelled areas, however indirectly, each with the nearest's label."""
        queue = deque((label, self.of_area(area)) for label, area in areas)
        queue += ((self.engine.formulas[number].label, self.of_formula(number)) for number in formulas)
        found: dict[int, str] = {}
        while queue:
            label, numbers = queue.popleft()
            for number in numbers:
                if number not in found and number not in exempt:
                    found[number] = label
                    queue.append((label, self.of_formula(number)))
        return found


class _SheetReaders:
    """The formulas that read each range of one sheet. Most read single cells, which are looked up directly."""

    def __init__(self, reads: list[tuple[Box, list[int]]]) -> None:
        self.boxes = [box for box, _ in reads]
        self.cells = {box[:2]: numbers for box, numbers in reads if box.is_single}
        self.ranges = [numbers for box, numbers in reads if not box.is_single]
        self.edges = np.array([box for box, _ in reads if not box.is_single], np.int32).reshape(-1, 4).T.copy()

    def of(self, box: Box) -> Iterator[int]:
        if box.cell_count <= len(self.cells):
            places: Iterable[tuple[int, int]] = box.cells()
        else:
            places = (place for place in self.cells if box.overlaps(Box(*place, *place)))
        for place in places:
            yield from self.cells.get(place, ())
        top, left, bottom, right = self.edges
        overlaps = (top <= box.bottom) & (bottom >= box.top) & (left <= box.right) & (right >= box.left)
        for index in overlaps.nonzero()[0].tolist():
            yield from self.ranges[index]
