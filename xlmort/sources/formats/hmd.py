"""Text files of the Human Mortality Database."""

import re
from typing import NamedTuple

from xlmort.sources.cells.grid import Grid

_TITLE = re.compile(
    r"(?P<place>.*?)\s*,\s*(?P<content>deaths|exposure to risk|death rates|life tables|population size|births)"
    r"\s*(?:\((?P<form>[^)]*)\))?",
    re.IGNORECASE,
)
_HEADER = re.compile(r"^ *Year +Age +\S.*$", re.MULTILINE | re.IGNORECASE)


class Heading(NamedTuple):
    """What the title line of an HMD file says."""

    place: str
    content: str  # "deaths", "exposure to risk", "death rates", "life tables", ...
    form: str  # "period 1x1", "cohort 5x1", ...


def read_heading(grid: Grid) -> Heading | None:
    """What the title line says, in the file itself or in a copy pasted on a sheet."""
    for row in (grid.uncut or grid).texts[:3]:
        line = " ".join(" ".join(row).split())
        if (found := _TITLE.match(line)) and (found["form"] or "modified" in line):
            place = found["place"].removesuffix(", Total Population").removeprefix("The ")
            return Heading(place, found["content"].lower(), (found["form"] or "").lower())
    return None


def split_hmd(text: str) -> list[list[str]] | None:
    """The rows, with each line of the title as one cell; None if this is not how the database lays out its files."""
    header = _HEADER.search(text, 0, 2000)
    if not header:
        return None
    title, body = text[: header.start()], text[header.start() :]
    return [[line] for line in title.splitlines()] + [line.split() for line in body.split("\n")]
