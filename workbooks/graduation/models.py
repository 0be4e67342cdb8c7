"""The nine models, and how a chart draws them together."""

from collections.abc import Sequence
from typing import NamedTuple

from xlmort.graduation.graduate import METHODS

from ..parts.chart_data import POINTS, ChartData, Column
from ..parts.charts import COLOURS, Line
from ..parts.page import THREE


class ShownModel(NamedTuple):
    """One of the template's nine graduations: a method and its reference table."""

    method: str
    reference: str  # A, B or none

    @property
    def label(self) -> str:
        return f"{self.method} {self.reference}".strip()

    @property
    def key(self) -> str:
        """The start of its defined names."""
        return self.method.capitalize() + self.reference

    @property
    def number(self) -> str:
        """As Tomas and Planchet call it."""
        return f"M{METHODS.index(self.method) + 1}"

    @property
    def colour(self) -> str:
        return COLOURS[METHODS.index(self.method)]


MODELS = (ShownModel("local", ""), *(ShownModel(method, reference) for method in METHODS[1:] for reference in "AB"))
SMOOTHS = MODELS[:-2]
SHOWN_AGES = {"0": "the first age", "1/3": "a younger age", "2/3": "an older age", "1": "the last age"}


def chosen_handle(step: str) -> str:
    """A formula for the chosen model's handle at a step."""
    labels, handles = ",".join(f'"{m.label}"' for m in MODELS), ",".join(m.key + step for m in MODELS)
    unknown = '"#MORT! Model must be one of the nine, such as offset A."'
    return f"=CHOOSE(IFERROR(MATCH(Model,{{{labels}}},0),{len(MODELS) + 1}),{handles},{unknown})"


def age_at(share: str) -> str:
    """The whole age that lies this share of the way through the graduated ones."""
    return f"ROUND(FirstAge+(LastAge-FirstAge)*{share},0)"


def model_lines(
    data: ChartData, what: str, x: Column, formula: str, models: Sequence[ShownModel] = MODELS, rows: int = POINTS
) -> list[Line]:
    """A line for each model: its key goes into the formula, its method gives the colour, and reference B is dashed."""
    return [
        Line(
            model.label,
            x,
            data.column(f"{what}, {model.label}", "=" + formula.format(key=model.key), rows, THREE),
            model.colour,
            "dash" if model.reference == "B" else "solid",
        )
        for model in models
    ]
