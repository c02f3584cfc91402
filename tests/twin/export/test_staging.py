"""An output folder holds the files of one run, whatever happens while they are written."""

import errno
import json
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

import twin
from tests.conftest import ROOT
from twin import run, sweep
from twin.export.staging import staged

SMALL = [str(ROOT / "scenarios/small.yaml"), "--no-plots", "--iterations", "20"]
NAMES = {
    "first": ["result.json", "map.png", "a/plan.json", "a/state.json", "किला/uav.plan"],
    "second": ["result.json", "a/plan.json", "c/uav.plan"],
}


def write(out, which, meanwhile=lambda: None):
    with staged(out) as stage:
        for name in NAMES[which]:
            (stage.path / name).parent.mkdir(exist_ok=True)
            (stage.path / name).write_text(which)
        meanwhile()


def shown(out):
    """The text of each file that is not hidden."""
    files = {path.relative_to(out).as_posix(): path for path in out.rglob("*") if path.is_file()}
    return {name: path.read_text("utf-8") for name, path in files.items() if "/." not in f"/{name}"}


def whole(which):
    return dict.fromkeys(NAMES[which], which)


def before_each_rename(monkeypatch, act):
    for name in ("rename", "replace"):
        real = getattr(os, name)
        monkeypatch.setattr(os, name, lambda *paths, real=real: (act(), real(*paths)))


def test_a_rerun_leaves_nothing_of_the_run_before_and_all_of_the_user(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path(), "first")
    write(Path("from-300s"), "first")
    Path("a/notes.txt").write_text("mine")
    Path("a/plan.json").write_text("edited")
    write(Path(), "second")
    own = {"a/notes.txt": "mine", "set-aside.1/a/plan.json": "edited"}
    below = {f"from-300s/{name}": "first" for name in NAMES["first"]}
    assert shown(tmp_path) == whole("second") | own | below
    assert not Path("किला").exists()


def test_a_kill_at_any_step_leaves_one_run_and_the_next_run_tidies_up(tmp_path, monkeypatch):
    out, numbers = tmp_path / "out", count()
    write(out, "first")
    with monkeypatch.context() as patched:
        before_each_rename(patched, lambda: shutil.copytree(out, tmp_path / f"killed-{next(numbers)}"))
        write(out, "second")
    assert next(numbers) > len(NAMES["first"] + NAMES["second"])
    for killed in tmp_path.glob("killed-*"):
        left = shown(killed)
        assert len(set(left.values())) <= 1
        assert "result.json" not in left or left == whole(left["result.json"])
        write(killed, "first")
        assert shown(killed) == whole("first")
        assert not (killed / ".exports.part").exists()


@pytest.mark.parametrize("step", range(9))
def test_ctrl_c_at_any_step_brings_the_earlier_run_back(tmp_path, monkeypatch, step):
    def stop():
        if next(steps) == step:
            raise KeyboardInterrupt

    steps = count()
    write(tmp_path, "first")
    manifest = (tmp_path / ".exports.json").read_text()
    before_each_rename(monkeypatch, stop)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, "second")
    assert (shown(tmp_path), (tmp_path / ".exports.json").read_text()) == (whole("first"), manifest)


def test_a_file_that_windows_holds_open_leaves_the_earlier_run_whole(tmp_path, monkeypatch):
    def refusing(real):
        def call(path, *more, **keys):
            if Path(path) == tmp_path / "a/state.json":
                raise PermissionError(errno.EACCES, "In use", str(path))
            return real(path, *more, **keys)

        return call

    write(tmp_path, "first")
    for name in ("rename", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    with pytest.raises(twin.InputError, match=r"state.json: cannot be written \(In use\). Close it"):
        write(tmp_path, "second")
    assert shown(tmp_path) == whole("first")


@pytest.mark.parametrize("in_the_way", ["c", "c/uav.plan/notes.txt"])
def test_a_file_where_a_folder_must_go_or_the_reverse_is_left_alone(tmp_path, in_the_way):
    write(tmp_path, "first")
    (tmp_path / in_the_way).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / in_the_way).write_text("mine")
    with pytest.raises(twin.InputError, match="another --out"):
        write(tmp_path, "second")
    assert shown(tmp_path) == whole("first") | {in_the_way: "mine"}


def test_a_second_run_waits_for_the_first(tmp_path):
    started = threading.Event()

    def start_second():
        second.append(pool.submit(write, tmp_path, "second", started.set))
        assert not started.wait(0.2)

    second = []
    with ThreadPoolExecutor() as pool:
        write(tmp_path, "first", start_second)
        second[0].result()
    assert shown(tmp_path) == whole("second")


def test_a_manifest_names_nothing_outside_its_folder(tmp_path):
    write(tmp_path, "first")
    checksum = json.loads((tmp_path / ".exports.json").read_text())["map.png"]
    (tmp_path / "out").mkdir()
    names = ["../map.png", str(tmp_path / "map.png")]
    (tmp_path / "out/.exports.json").write_text(json.dumps(dict.fromkeys(names, checksum)))
    write(tmp_path / "out", "second")
    assert (tmp_path / "map.png").exists()


def test_the_unlisted_files_of_an_early_release_are_set_aside(tmp_path):
    assert run.main([*SMALL, "--planner", "paper", "--until", "60", "--out", str(tmp_path)]) == 0
    manifest, sheet = tmp_path / ".exports.json", "paper/flight-sheet.html"
    manifest.write_text(json.dumps({sheet: json.loads(manifest.read_text())[sheet]}))
    (tmp_path / "paper/notes.txt").write_text("mine")
    write(tmp_path, "second")
    aside = ["result.json", "paper/plan.json", "paper/events.csv", "paper/state.json"]
    assert set(shown(tmp_path)) == {*NAMES["second"], "paper/notes.txt", *(f"set-aside.1/{n}" for n in aside)}


@pytest.mark.parametrize("command", [run.main, lambda words: sweep.main([*words, "--vary", "seed=1"])])
def test_inputs_inside_the_folder_outlive_the_run_that_reads_them_and_no_other(tmp_path, command):
    flags, state = [*SMALL, "--out", str(tmp_path)], tmp_path / "paper/state.json"
    assert run.main([*flags, "--planner", "paper", "--planner", "shortest", "--until", "60"]) == 0
    saved = state.read_text()
    assert command([*flags, "--planner", "paper", "--from", str(state)]) == 0
    assert state.read_text() == saved
    assert not (tmp_path / "shortest").exists()
    assert command([*flags, "--planner", "paper"]) == 0
    assert not state.exists()


def test_an_input_that_a_new_file_replaces_is_set_aside(tmp_path):
    flags, state = [*SMALL, "--out", str(tmp_path), "--planner", "paper"], tmp_path / "paper/state.json"
    assert run.main([*flags, "--until", "60"]) == 0
    assert run.main([*flags, "--plan", str(tmp_path / "paper/plan.json"), "--until", "60"]) == 0
    assert run.main([*flags, "--from", str(state), "--until", "90"]) == 0
    times_s = [
        json.loads(path.read_text())["time_s"] for path in (state, *tmp_path.glob("set*/*/state.json"))
    ]
    assert times_s == [90, 60]


def test_the_data_stays_if_drawing_is_stopped(tmp_path, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    write(tmp_path, "first")
    monkeypatch.setattr("twin.report.plots.curves.write_restoration", stop)
    assert run.main([SMALL[0], "--planner", "paper", "--out", str(tmp_path)]) == 130
    data = {f"paper/{name}" for name in ("plan.json", "events.csv", "flight-sheet.html")}
    assert set(shown(tmp_path)) == {"result.json", "report.html", *data}


@pytest.mark.slow
def test_a_full_disk_leaves_the_earlier_run_whole(tmp_path):
    pytest.importorskip("resource")
    write(tmp_path, "first")
    program = f"""
import resource, twin
world = twin.load({SMALL[0]!r})
outcomes = twin.compare(world, ["paper"])
resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
twin.save(world, outcomes, {str(tmp_path)!r}, plots=False)
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert f"InputError: {tmp_path / 'result.json'}: cannot be written" in done.stderr
    assert shown(tmp_path) == whole("first")
