"""Other processes and a Dask cluster give the same files as this process. The cluster is our own, on loopback."""

import logging
import socket
import subprocess
import sys

import pytest

import xlmort
from support.books import command
from xlmort.sheets.batch import dask_workers, local_workers

CASES = [{"Interest": rate} for rate in (0, 0.01, "abc", 0.03, 0.04, 0.05, 0.06, 0.07)]

# Left alone, Dask finds its own address by aiming a socket at a public one.
WORKER = """
import asyncio, os, sys
import distributed
from xlmort.sheets.batch import task

distributed.utils._get_ip = lambda *_, **__: "127.0.0.1"
if sys.argv[2] == "doomed":
    task.recalculate_bytes = lambda *_, **__: os._exit(9)

async def main():
    options = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0", "death_timeout": 60}
    async with distributed.Worker(sys.argv[1], nthreads=2, local_directory=sys.argv[3], **options) as worker:
        await worker.finished()

asyncio.run(main())
"""

# A scheduler and its worker, which print the address and end at the first case.
DOOMED_CLUSTER = """
import asyncio, os, sys
import distributed
from xlmort.sheets.batch import task

distributed.utils._get_ip = lambda *_, **__: "127.0.0.1"
task.recalculate_bytes = lambda *_, **__: os._exit(9)

async def main():
    options = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Scheduler(port=0, local_directory=sys.argv[1], **options) as scheduler:
        async with distributed.Worker(scheduler.address, local_directory=sys.argv[1], **options):
            print(scheduler.address, flush=True)
            await asyncio.sleep(300)

asyncio.run(main())
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in [*folder.glob("*.xlsx"), folder / "summary.csv"]}


@pytest.fixture
def expected(book, tmp_path):
    xlmort.run_cases(book, CASES, tmp_path / "here", "Value")
    return contents(tmp_path / "here")


def test_jobs_give_the_same_files_even_if_a_worker_dies(book, out, expected, tmp_path, monkeypatch):
    dying = f"""
import os, sys
from xlmort.sheets.batch import task
def recalculate_bytes(*given, real=task.recalculate_bytes, **options):
    print("noise")
    if given[2]["Interest"] == 0.03 and not os.path.exists({str(tmp_path / "died")!r}):
        os.mkdir({str(tmp_path / "died")!r})
        os._exit(9)
    return real(*given, **options)
task.recalculate_bytes = recalculate_bytes
"""
    monkeypatch.setattr(local_workers, "_START", dying + local_workers._START)
    xlmort.run_cases(book, CASES, out, "Value", jobs=2)
    assert (tmp_path / "died").exists() and contents(out) == expected


def test_a_case_that_kills_its_workers_is_reported(book, out, monkeypatch):
    monkeypatch.setattr(local_workers, "_START", "raise SystemExit(9)")
    frame = xlmort.run_cases(book, CASES[:2], out, jobs=1)
    assert list(frame["status"]) == ["not done"] * 2 and "died twice (exit status 9)" in frame["reason"].iloc[1]


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A client, and the workers' processes: the first dies at its first case."""
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "scheduler_port": 0}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(distributed.utils, "_get_ip", lambda *_, **__: "127.0.0.1")
        with (
            distributed.LocalCluster(n_workers=0, **options) as local,
            distributed.Client(local, set_as_default=False) as client,
        ):
            start = [sys.executable, "-c", WORKER, local.scheduler_address]
            processes = [
                subprocess.Popen([*start, fate, tmp_path_factory.mktemp(fate)]) for fate in ("doomed", "sound")
            ]
            try:
                client.wait_for_workers(2, timeout=120)
                yield client, processes
            finally:
                for process in processes:
                    process.kill()
                    process.wait()


def test_a_cluster_survives_losing_a_worker_and_refuses_unlike_ones(book, out, expected, dask, tmp_path, performed):
    client, (doomed, sound) = dask
    (tmp_path / "cases.csv").write_text("\n".join(["Interest", *(str(case["Interest"]) for case in CASES)]))
    flags = ["--cases", tmp_path / "cases.csv", "--collect=Value", "--scheduler", client.scheduler.address]
    assert command("recalc", book, "-o", out, *flags).exit_code == 1
    assert (doomed.wait(60), sound.poll(), performed) == (9, None, [])
    assert contents(out) == expected

    blind = "from xlmort.sheets.worksheet import arguments as a\n"
    blind += "a.read_file = lambda p, read=a.read_file: read(f'{p}.absent')"
    client.run(exec, blind, {})
    frame = xlmort.run_cases(book, CASES[:1], tmp_path / "blind", scheduler=client)
    assert frame["status"].iloc[0] == "not done" and "a worker cannot see it" in frame["reason"].iloc[0]

    client.run(exec, "from xlmort.sheets.batch import versions as v; v.VERSION = '0.0'; v._versions.cache_clear()", {})
    done = command("recalc", book, "-o", out, *flags)
    assert done.exit_code == 2 and "a worker has xlmort 0.0" in done.stderr
    assert contents(out) == expected


def test_losing_the_scheduler_gives_a_message_and_no_traceback(book, tmp_path, monkeypatch, caplog):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(distributed.utils, "_get_ip", lambda *_, **__: "127.0.0.1")
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    with subprocess.Popen(
        [sys.executable, "-c", DOOMED_CLUSTER, tmp_path], stdout=subprocess.PIPE, text=True
    ) as cluster:
        try:
            done = command("recalc", book, "--scheduler", cluster.stdout.readline().strip())
        finally:
            cluster.kill()
    assert done.exit_code == 2 and "the scheduler was lost" in done.stderr
    assert "Traceback" not in caplog.text


def test_a_scheduler_that_does_not_answer_gives_status_2(book, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask_workers, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        done = command("recalc", book, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert done.exit_code == 2 and "cannot reach the scheduler" in done.stderr


def test_without_dask_the_remedy_is_named(book, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "xlmort[dask]" in command("recalc", book, "--scheduler", "unused").stderr
