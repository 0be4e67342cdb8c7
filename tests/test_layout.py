"""The rules of the layout that import-linter does not check."""

import re
import tomllib
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = {"xlmort": "xlmort", "udfs": "xlmort_udfs", "workbooks": "xlmort_workbooks"}
SOURCES = [path.relative_to(ROOT) for folder in PACKAGES for path in (ROOT / folder).rglob("*.py")]


def test_no_two_classes_share_a_name():
    names = Counter(
        name for path in SOURCES for name in re.findall(r"(?m)^class (\w+)", (ROOT / path).read_text("utf-8"))
    )
    assert [name for name, times in names.items() if times > 1] == []


def test_no_folder_is_a_heap():
    modules = Counter(path.parent for path in SOURCES if path.stem != "__init__")
    assert [folder for folder, number in modules.items() if number > 16] == []


def test_every_package_goes_into_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert set(listed) == {".".join([PACKAGES[path.parts[0]], *path.parts[1:-1]]) for path in SOURCES}
