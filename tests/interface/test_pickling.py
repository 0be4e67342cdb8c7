import copy
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import xlmort
from support.python_examples import objects
from support.simulated import generational_table, population, projection, static_table


def round_trip(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("copied", [round_trip, copy.deepcopy, copy.copy])
def test_a_table_keeps_its_paths_recipe_and_warnings(copied):
    table = generational_table(20)
    again = copied(table)
    assert xlmort.annuity(again, 65, 2026, 0.02, stat="paths").equals(
        xlmort.annuity(table, 65, 2026, 0.02, stat="paths")
    )
    assert again.recipe.equals(table.recipe) and again.warnings == table.warnings


def test_a_model_of_lambdas_and_its_fit_can_be_pickled():
    centre = 70
    model = xlmort.Model("bend", [np.ones_like, lambda age: (age - centre) ** 2], walks=1)
    fit = xlmort.fit(population(), model)
    assert xlmort.fit(population(), round_trip(model)).loglik == fit.loglik
    assert xlmort.project(round_trip(fit), 2030).rates().equals(xlmort.project(fit, 2030).rates())


def test_fits_that_were_pickled_apart_can_be_compared():
    fits = [xlmort.fit(population(), model) for model in ("apc", "plat2")]
    copies = [round_trip(fit) for fit in fits]
    assert xlmort.likelihood_ratio_test(*copies).equals(xlmort.likelihood_ratio_test(*fits))
    assert xlmort.compare(copies).equals(xlmort.compare(fits))


def test_objects_that_are_pickled_together_still_share_their_projection():
    one, other = round_trip([xlmort.close(projection(20)), xlmort.adjust(projection(20), 0.9)])
    assert xlmort.blend(other, one, 80).dynamics.equals(projection(20).dynamics)


def test_cached_results_are_left_out():
    members = xlmort.read_members([["sex", "age", "pension"], ["m", 65, 100]])
    valuation = xlmort.liability(members, generational_table(20), None, 0.02, 2026)
    size = len(pickle.dumps(valuation))
    total = valuation.total(0.95)
    assert len(pickle.dumps(valuation)) < 1.05 * size
    assert round_trip(valuation).total(0.95) == total


def test_a_pickle_of_another_version_is_refused(monkeypatch):
    data = pickle.dumps(static_table())
    monkeypatch.setattr("xlmort.core.pickling._MADE_WITH", "xlmort 99 on Python 4.0")
    with pytest.raises(xlmort.MortError, match="Make it again"):
        pickle.loads(data)


def test_the_functions_can_be_pickled_for_a_pool_of_processes():
    assert round_trip(xlmort.annuity) is xlmort.annuity


def test_nothing_is_unpickled_but_what_this_program_or_its_own_workers_wrote():
    root = Path(xlmort.__file__).parent
    loading = re.compile(r"pickle\.load|Unpickler|read_pickle|allow_pickle=True")
    assert {path.name for path in root.rglob("*.py") if loading.search(path.read_text("utf-8"))} == {
        "handles.py",
        "local_workers.py",
        "pickling.py",
    }


FIGURES = """
import numpy as np, pandas as pd, xlmort

def shown(made, item):
    try:
        return str(made.get(item))
    except xlmort.MortError as error:
        return str(error)

def figures(made):
    found = [shown(made, item) for item in made.ITEMS]
    if isinstance(made, xlmort.FittedModel):
        made = xlmort.project(made, 2040, 10, **({"population": 1} if isinstance(made, xlmort.Couple) else {}))
    if isinstance(made, xlmort.Table | xlmort.Scale) and made.paths:
        found.append(xlmort.q(made, 70, 2035, "paths").tolist())
    if isinstance(made, xlmort.Valuation):
        found.append(made.total("paths").tolist())
    return found
"""


@pytest.mark.slow
def test_every_object_has_the_same_items_in_another_process_when_its_file_is_gone(tmp_path):
    xlmort.sample_data().base_rates.to_csv(source := tmp_path / "rates.csv", index=False)
    made = objects() | {"from a file": xlmort.read_table(source, sex="male")}
    source.unlink()
    (tmp_path / "in").write_bytes(pickle.dumps(made))
    work = (
        "made = pickle.load(open('in', 'rb')); pickle.dump({n: figures(m) for n, m in made.items()}, open('out', 'wb'))"
    )
    subprocess.run(
        [sys.executable, "-W", "ignore", "-c", f"{FIGURES}\nimport pickle; {work}"], cwd=tmp_path, check=True
    )
    exec(FIGURES, scope := {})
    for name, found in pickle.loads((tmp_path / "out").read_bytes()).items():
        assert found == scope["figures"](made[name]), name
