"""A sheet of the tests of the dynamics."""

from collections.abc import Mapping
from typing import Any

from .page import GREEN, GREY, RED, THREE, Page

_MOST_TESTS = 25


def tests_page(book: Any, number: int, tested: Mapping[str, str]) -> None:
    """`tested` has a title for each projection or couple, by its name."""
    note = (
        "Does the past of each index support the process that projects it? The verdicts are at the 5% level, "
        "so one test in twenty rejects a true process by chance."
    )
    page = Page(book, "Dynamics tests", f"{number}  Tests of the dynamics", note, (25, 36, 8, 8, 44, 20, 56))
    for i, (name, title) in enumerate(tested.items()):
        top = 4 + (_MOST_TESTS + 3) * i
        page.section(f"B{top}:H{top}", title)
        page.table(f"B{top + 1}", f'=MORT_GET({name},"dynamics_tests")', _MOST_TESTS, [None, THREE, THREE, *[None] * 3])
        first, last = top + 2, top + 1 + _MOST_TESTS
        page.fill(f"F{top + 1}", page.format("header", indent=1))
        page.fill(f"F{first}:F{last}", page.format(indent=1, align="left"))
        page.fill(f"G{first}:H{last}", page.format("note"))
        for word, colour in (("Supports", GREEN), ("Against", RED), ("Not tested", GREY)):
            page.highlight(f"F{first}:F{last}", f'=LEFT(F{first},{len(word)})="{word}"', font_color=colour)
