"""Prints the requirements in pyproject.toml, one to a line, for the environments that pip cannot work out itself.

usage: requirements.py [--lowest] [EXTRA ...]

With --lowest, the requirements that users install are pinned at their lowest declared versions. The tools of the
tests are left free.
"""

import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
TOOLS = ("test", "lint")


def pinned(requirement: str, lowest: bool) -> str:
    return re.sub(r"[>~]=", "==", requirement) if lowest else requirement


def of_extra(extra: str, lowest: bool) -> Iterator[str]:
    for requirement in PROJECT["optional-dependencies"][extra]:
        if others := re.fullmatch(r"xlmort\[(.*)\]", requirement):
            for other in others[1].split(","):
                yield from of_extra(other.strip(), lowest)
        else:
            yield pinned(requirement, lowest and extra not in TOOLS)


if __name__ == "__main__":
    lowest = "--lowest" in sys.argv
    print(*(pinned(each, lowest) for each in PROJECT["dependencies"]), sep="\n")
    for extra in (each for each in sys.argv[1:] if each != "--lowest"):
        print(*of_extra(extra, lowest), sep="\n")
