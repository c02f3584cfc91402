"""The same result from one process, from several, and from a real Dask cluster on this machine."""

import json
import multiprocessing
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest
import yaml

from tests.conftest import ROOT
from tests.twin.worlds import two_aps
from twin import run, sweep
from twin.study import batches
from twin.study.workers import cluster

pytestmark = pytest.mark.slow
CHANCY = {"service_cv": 0.3, "power_cv": 0.1, "wind_sd_m_s": 1, "dead_ap_chance": 0.2}
PLANNERS = ["--planner", "paper", "--planner", "fastest", "--iterations", "200"]
RUNS = ["--runs", "60"]


@pytest.fixture
def flags(tmp_path):
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(two_aps(uncertainty=CHANCY)))
    return [str(tmp_path / "case.yaml"), "--out", str(tmp_path / "out"), "--json", "--no-plots", *PLANNERS]


@pytest.fixture
def command(flags, capsys):
    def command(*more, main=run.main):
        status = main([*flags, *more])
        out, command.err = capsys.readouterr()
        return out if status == 0 else status

    return command


@pytest.fixture
def in_mid_study(monkeypatch):
    """Does something once, when some runs are in and others are under way."""

    def arrange(action):
        take, left = batches.Study.take, [action]

        def take_and_act(study, done):
            take(study, done)
            if left and 0 < study.flown < study.count:
                left.pop()()

        monkeypatch.setattr(batches.Study, "take", take_and_act)

    return arrange


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@contextmanager
def dask(folder, *words, path=ROOT):
    line = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
    line += ["--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(
        line, cwd=folder, env=os.environ | {"PYTHONPATH": str(path)}, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def worker(folder, address, path=ROOT):
    return dask(
        folder, "worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", ".", path=path
    )


def await_line(process, words):
    assert any(words in line for line in process.stderr)


@pytest.fixture
def scheduler(tmp_path_factory):
    """Its address, an empty folder to start workers in, and its process."""
    pytest.importorskip("distributed")
    folder, address = tmp_path_factory.mktemp("cluster"), free_address()
    with dask(folder, "scheduler", "--port", address.rpartition(":")[2]) as process:
        await_line(process, "Scheduler at")
        yield address, folder, process


def test_two_workers_give_the_same_bytes_though_one_dies(command, in_mid_study):
    alone = command(*RUNS)
    assert [plan["runs"]["n"] for plan in json.loads(alone)["plans"]] == [60, 60]
    assert json.loads(alone)["plans"][1]["runs"]["replans"]["mean"] > 0
    in_mid_study(lambda: multiprocessing.active_children()[0].kill())
    assert command(*RUNS, "--workers", "2") == alone
    assert "A worker has died" in command.err
    assert not multiprocessing.active_children()


def test_a_cluster_gives_the_same_bytes_though_a_worker_is_ended(command, scheduler, in_mid_study):
    address, folder, _ = scheduler
    varied = ["--vary", "fleet.0.count=1,2", "--runs", "10", "--target", "all within 8 min in half of runs"]
    with ExitStack() as stack:
        workers = [stack.enter_context(worker(folder, address)) for _ in range(2)]
        alone, swept = command(*RUNS), command(*varied, main=sweep.main)
        for each in workers:
            await_line(each, "Registered to")
        assert command(*varied, "--scheduler", address, main=sweep.main) == swept
        in_mid_study(workers[0].kill)
        assert command(*RUNS, "--scheduler", address) == alone
        assert workers[0].poll() is not None
        assert "Workers on the cluster: 2" in command.err
        assert "warning" not in command.err  # so this process did not step in


def test_a_study_outlives_its_scheduler(command, scheduler, in_mid_study, monkeypatch):
    address, folder, process = scheduler
    monkeypatch.setattr(cluster, "_CONNECT_S", 1.0)
    flags = ["--runs", "20", "--set", "replan=false"]
    with worker(folder, address) as only:
        alone = command(*flags)
        await_line(only, "Registered to")
        in_mid_study(process.kill)
        assert command(*flags, "--scheduler", address) == alone
    assert "does the rest alone" in command.err
    assert "Traceback" not in command.err


def test_a_cluster_without_fit_workers_is_refused_before_planning(command, scheduler, monkeypatch):
    address, folder, _ = scheduler
    monkeypatch.setattr(cluster, "_CONNECT_S", 1.0)
    assert command(*RUNS, "--scheduler", address) == 2
    assert "the cluster has no workers" in command.err
    (folder / "planning.py").write_text("")  # hides the package
    with worker(folder, address, path=folder) as bare:
        await_line(bare, "Registered to")
        assert command(*RUNS, "--scheduler", address) == 2
    assert "has no recovery-twin" in command.err
    assert "Planning" not in command.err


def test_a_worker_of_another_version_does_no_work():
    version, answer = cluster._remote_call()("0.0.0", b"not even a task")
    assert answer is None
    with pytest.raises(cluster.InputError, match=re.escape("has recovery-twin 0.0.0")):
        cluster._check_version("--scheduler", "a worker", "0.0.0")
    cluster._check_version("--scheduler", "a worker", version)


def test_an_unreachable_scheduler_is_a_clear_error(command, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.5)
    address = free_address()
    assert command(*RUNS, "--scheduler", address) == 2
    assert command.err.startswith(f"error: --scheduler {address}: cannot reach a Dask scheduler")


@pytest.mark.parametrize("address", ["", "127.0.0.1", "http://127.0.0.1:8787", "tcp://127.0.0.1:99999"])
def test_a_malformed_address_is_a_clear_error(command, address):
    assert command(*RUNS, "--scheduler", address) == 2
    assert "not an address" in command.err


def test_without_dask_the_error_names_the_extra(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert command(*RUNS, "--scheduler", free_address()) == 2
    assert "[cluster]" in command.err


@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C to a process group, as a terminal does")
def test_ctrl_c_gives_the_result_of_a_shorter_study(command, flags):
    line = [sys.executable, "-m", "twin.run", *flags, "--set", "replan=false", "--runs", "100000"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*line, "--workers", "2"], cwd=ROOT, start_new_session=True, **pipes) as process:
        await_line(process, "runs, about")
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate()
    assert process.returncode == 0
    assert "Traceback" not in err
    flown = re.search(r"Stopped after ([\d,]+) of 100,000 runs", err)[1].replace(",", "")
    assert command("--set", "replan=false", "--runs", flown) == out


def test_runs_with_nothing_left_to_chance_get_a_warning(command):
    command("--runs", "2", "--set", "uncertainty={}")
    assert "every run is the same" in command.err


def test_too_many_runs_are_refused(command, capsys):
    with pytest.raises(SystemExit, match="2"):
        command("--runs", "100001")
    assert "limit of 100,000" in capsys.readouterr().err
