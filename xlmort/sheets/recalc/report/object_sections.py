"""The report's sections on objects: each one's summary, charts and tables, the sources, and the recipe of them all."""

import base64
import logging
from collections.abc import Callable, Iterable
from functools import partial

from xlmort.core.errors import MortError, count, listing
from xlmort.core.progress import steps
from xlmort.core.result import numbered_steps
from xlmort.core.threads import one_thread
from xlmort.core.warnings import collecting
from xlmort.display.charts import Chart
from xlmort.display.contents import calculated, charts_of, item_description, main_items, tables_of
from xlmort.display.drawing import as_svg
from xlmort.display.markup import Figures, Markup, as_text, item_html, joined, summary_rows, table, tag, title_of
from xlmort.sheets.recalc.report.objects import MadeObject
from xlmort.sources.provenance import NO_FILE

MOST_CHARTS = 100

_MOST_STEPS = 1000


class ObjectSections:
    """The objects in the order of their recipe, in which every step comes after the steps that it uses."""

    def __init__(self, objects: list[MadeObject]) -> None:
        # The longest chains lead, so that each is told from its data to its result.
        last_steps = [each.result.step for each in objects if each.result.step]
        self.recipe, numbers = numbered_steps(sorted(last_steps, key=lambda step: -len(list(step.history()))))
        self.step_of = {id(each): numbers[each.result.step] for each in objects if each.result.step}
        self.objects = sorted(objects, key=lambda each: self.step_of.get(id(each), len(self.recipe) + 1))
        self._first_with: dict[Markup, str] = {}  # each table that has been shown, and under which step

    def headline_charts(self) -> Markup:
        """The first charts of the object behind the headlines that has the longest recipe."""
        behind = [each for each in self.objects if each.gives_headline]
        if not behind:
            return Markup()
        made = max(behind, key=lambda each: len(each.result.recipe))
        pictures = (_guarded("A chart", partial(_picture, each)) for each in [*charts_of(made.result, ()).values()][:2])
        return joined([tag("div", *pictures, kind="charts"), tag("p", f"{self._heading(made)}.", kind="note")])

    def contents(self) -> Markup:
        links = (tag("a", self._heading(each), href=f"#object-{n}") for n, each in enumerate(self.objects, 1))
        return tag("ul", *(tag("li", link) for link in links), kind="objects")

    def _heading(self, made: MadeObject) -> str:
        step = f"Step {self.step_of[id(made)]}. " if id(made) in self.step_of else ""
        return step + (f"{made.name}: " if made.name else "") + title_of(made.result)

    def sections(self) -> Markup:
        """Every object gets its first chart before any gets its second, up to MOST_CHARTS in all."""
        charts = [charts_of(each.result, each.requested) for each in self.objects]
        turns = [(turn, -number) for number, own in enumerate(charts) for turn in range(len(own))]
        drawn = set(sorted(turns)[:MOST_CHARTS])
        sections = []
        for number in steps("Writing the report", len(self.objects)):
            own = {name: chart for turn, (name, chart) in enumerate(charts[number].items()) if (turn, -number) in drawn}
            left_out = [name for name in charts[number] if name not in own]
            sections.append(self._section(number, own.values(), left_out))
        return joined(sections)

    def _section(self, number: int, charts: Iterable[Callable[[], Chart]], left_out: list[str]) -> Markup:
        made = self.objects[number]
        result, step = made.result, self.step_of.get(id(made))
        where = f"Made {'inside the formula ' if made.is_nested else ''}in {listing(made.cells)}"
        how = f", by {self.recipe[step - 1][0]}: {self.recipe[step - 1][2]}." if step else "."
        own = result.step.warnings if result.step else result.warnings
        inherited = len(result.warnings) - len(own)
        facts = _guarded("The summary", partial(_summary, made))
        parts = [
            tag("header", tag("h3", self._heading(made)), tag("p", where + how, kind="note"), facts),
            *(tag("p", f"Warning: {each}", kind="warning") for each in own),
            tag("p", f"It also carries {count(inherited, 'warning')} from earlier steps.", kind="warning")
            if inherited
            else "",
            tag("div", *(_guarded("A chart", partial(_picture, chart)) for chart in charts), kind="charts"),
            tag("p", f"Charts left out, to keep this page small: {listing(left_out, 12)}.", kind="note")
            if left_out
            else "",
            *(
                _guarded(f"The item {item}", partial(self._item, made, item))
                for item in main_items(result, made.requested)
            ),
        ]
        return tag("article", *parts, id=f"object-{number + 1}")

    def _item(self, made: MadeObject, item: str) -> Markup:
        """An item that only says that there is nothing, such as no bad rows, is passed over."""
        parts, here = [], f"step {self.step_of.get(id(made), '')}"
        for heading, value in tables_of(made.result, item).items():
            if isinstance(value, str) and value.startswith("None"):
                continue
            shown, title = item_html(value), heading.replace("_", " ").capitalize()
            if not isinstance(value, str) and (first := self._first_with.setdefault(shown, here)) != here:
                parts.append(tag("p", f"{title}: as in {first}.", kind="note"))
            else:
                about = tag("span", item_description(made.result, heading), kind="note")
                parts.append(tag("div", tag("h4", title, " ", about), shown))
        return joined(parts)

    def sources(self) -> Markup:
        """Each source once, under the first object that has it."""
        rows: dict[tuple[str, ...], tuple[object, ...]] = {}
        for made in self.objects:
            for source in made.result.provenance:
                place = ", ".join(str(source[key]) for key in ("file", "sheet", "cells") if source[key])
                if source["file"] == NO_FILE:
                    place = f"Cells {source['cells']} of a range, whose first cell counts as A1"
                about = (f"{key}: {source[key]}" for key in ("title", "header", "unit", "sex") if source[key])
                ends = (f"{source[end]}: {_in_full(source[f'{end} figure'])}" for end in ("first", "last"))
                row = (str(source.name), place, "; ".join(about), *ends)
                rows.setdefault(row, (f"Step {self.step_of.get(id(made), '')}, {made.cells[0]}", *row))
        header = ("Read by", "What", "From", "Read as", "First figure", "Last figure")
        return table(list(rows.values()), header, "small") if rows else Markup()

    def recipe_table(self) -> Markup:
        cells = {self.step_of.get(id(each)): each.cells[0] for each in self.objects}
        rows = [(Figures(n), cells.get(n, ""), *row) for n, row in enumerate(self.recipe[:_MOST_STEPS], 1)]
        rest = len(self.recipe) - len(rows)
        more = tag("p", f"{count(rest, 'later step')} left out.", kind="note") if rest else ""
        return joined([table(rows, ("Step", "Cell", "Operation", "Result", "Inputs"), "small"), more])


def _in_full(figure: object) -> str:
    """A source's figure is there to be compared with the file."""
    return f"{figure:.15g}" if isinstance(figure, float) else as_text(figure)


def _summary(made: MadeObject) -> Markup:
    with one_thread(), collecting():
        return tag("dl", *(tag("div", tag("dt", name), tag("dd", value)) for name, value in summary_rows(made.result)))


def _picture(chart: Callable[[], Chart]) -> Markup:
    """As an image, an SVG can neither run a script nor affect the page."""
    figures = calculated(chart)
    image = base64.b64encode(as_svg(figures)).decode()
    return tag("img", src=f"data:image/svg+xml;base64,{image}", alt=" ".join([f"{figures.title}.", *figures.notes()]))


def _guarded(what: str, make: Callable[[], Markup]) -> Markup:
    """One part that fails must not cost the whole page."""
    try:
        return make()
    except MortError as error:
        reason = str(error)
    except Exception as error:
        logging.getLogger("xlmort").debug("%s failed", what, exc_info=True)
        reason = f"internal error ({type(error).__name__}: {error}). Please report it."
    return tag("p", f"{what} cannot be shown: {reason}", kind="warning")
