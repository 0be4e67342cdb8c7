"""The jobs of the tutorial and the README give the figures that they print, and only the warnings they explain."""

import re
import shutil
from pathlib import Path

import pytest

from support.books import run
from support.real import data_path

ROOT = Path(__file__).parents[1]
JOBS = (ROOT / "docs/tutorial.md").read_text("utf-8").split("\n## ")[2:-1]
JOBS[1] += JOBS[0]  # the second job adds to the first
JOBS.append((ROOT / "README.md").read_text("utf-8"))
LINE = re.compile(r"^([A-Z])(\d+) +(\S.*?)(?:   +(.*))?$", re.MULTILINE)
FILE = re.compile(r"`(\S+)`:\n\n```csv\n(.*?)```", re.DOTALL)
ROW = re.compile(r"^\| (\d+) \| (.*) \|$", re.MULTILINE)


def downloaded(folder, job):
    for country in set(re.findall(r"\b(?:AUT|FRATNP|NLD|CHE|USA)\b", job)):
        shutil.copytree(data_path(f"hmd/{country}"), folder / "hmd" / country)
    if "MyPortfolio" in job:
        shutil.copy(data_path("portfolio/MyPortfolio.csv.gz"), folder)


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job.partition("\n")[0])
def test_a_job(tmp_path, job):
    downloaded(tmp_path, job)
    for name, text in FILE.findall(job):
        (tmp_path / name).write_text(text)
    cells, printed = {f"A{row}": [contents.split(" | ")] for row, contents in ROW.findall(job)}, {}
    for column, row, content, remark in LINE.findall("".join(job.split("```")[1::2])):
        last = remark.removeprefix(f"fill down to {column}") if remark.startswith("fill") else row
        for each in range(int(row), int(last) + 1):
            cells[f"{column}{each}"] = content.replace(f"A{row} ", f"A{each} ")
        if remark.startswith("→"):
            printed[column + row] = remark[2:]
    done = run(tmp_path, cells | {"Z1": "=MORT_WARNINGS()"})
    assert (done.status, done.errors) == (0, "")
    warned = {cell.removeprefix("Sheet!") for (cell,) in done["Z2:Z20"] if cell}
    assert warned == set(re.findall(r"\b([A-Z]\d+)\swarns", job))
    assert printed and printed == {
        cell: f"{done[cell]:,.{len(shown.partition('.')[2])}f}" for cell, shown in printed.items()
    }
