"""The manual is true: its examples print what it shows, its links lead somewhere, and it has every key."""

import importlib
import json
import re
import shlex
import shutil
from pathlib import Path

import jsonschema
import pytest
import yaml

import twin
from tests.conftest import ROOT
from twin import schema

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def commands(page):
    """The twin's commands, but for those that need a cluster or a file of the reader's own."""
    lines = [line for block in blocks(page, "sh") for line in block.replace("\\\n", " ").splitlines()]
    words = [shlex.split(line, comments=True)[2:] for line in lines if line.startswith("python -m twin.")]
    return [command for command in words if not re.search(r"--scheduler|\.csv|DIR", " ".join(command))]


def printed_outputs():
    """Each block of text is what the last of the twin's commands above it prints."""
    for page in PAGES:
        text = page.read_text("utf-8").replace("\\\n", " ")
        for block in re.finditer(r"^```text\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
            command = shlex.split(re.findall(r"python -m (twin\..*)", text[: block.start()])[-1])
            yield pytest.param(command, block[1], id=f"{page.name} {command[0]}")


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_commands_run(page, checkout):
    for name, text in re.findall(
        r"Save this as `(.*?)`:\n\n```yaml\n(.*?)```", page.read_text("utf-8"), re.DOTALL
    ):
        Path(name).write_text(text)
    for module, *flags in commands(page):
        if module in ("twin.run", "twin.sweep"):
            flags += [
                "--iterations",
                "50",
                "--no-plots",
                "--workers",
                "1",
                *["--runs", "2"] * ("--runs" in flags),
            ]
        assert importlib.import_module(module).main(flags) == 0, flags


@pytest.mark.parametrize(("command", "printed"), list(printed_outputs()))
@pytest.mark.slow
def test_a_command_prints_what_the_manual_shows(command, printed, checkout, capsys):
    assert importlib.import_module(command[0]).main([*command[1:], "--no-plots"]) == 0
    assert capsys.readouterr().out.strip() == printed.strip()


@pytest.mark.parametrize(
    "example", [block for page in PAGES for block in blocks(page, "python")], ids=lambda _: ""
)
def test_an_example_prints_what_its_comments_say(example, checkout, capsys):
    exec(example, {"__name__": "__main__"})
    promised = re.findall(r"print\(.*\)  # (.*)", example)
    assert promised
    assert capsys.readouterr().out.splitlines() == promised


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


@pytest.fixture
def scenario_schema(capsys):
    schema.main([])
    return json.loads(capsys.readouterr().out)


def test_the_shipped_schema_is_current_and_fits_the_shipped_scenarios(scenario_schema):
    assert scenario_schema == json.loads((ROOT / "docs/scenario.schema.json").read_text("utf-8"))
    validator = jsonschema.Draft202012Validator(scenario_schema)
    for path in set((ROOT / "scenarios").glob("*.yaml")) - {ROOT / "scenarios/town-now.yaml"}:
        validator.validate(yaml.safe_load(path.read_text("utf-8")))
    assert validator.is_valid({"depots": [{"id": 7, "x": 0, "y": 0}], "planners": "paper"})
    assert not validator.is_valid({"radio": {"range": 450}})


def test_the_reference_names_every_key_and_no_other(scenario_schema):
    text = "".join(
        (ROOT / "docs" / name).read_text("utf-8") for name in ("scenario.md", "files.md", "network.md")
    )
    keys = {
        key for part in [scenario_schema, *scenario_schema["$defs"].values()] for key in part["properties"]
    }
    assert keys - set(re.findall(r"\w+", " ".join(re.findall(r"`+([^`]+)`+", text)))) == set()
    table = text[text.index("## Keys") : text.index("### Places")]
    assert set(re.findall(r"\w+", " ".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)))) <= keys


def test_the_schema_of_states_is_current_and_described(capsys):
    schema.main(["state"])
    printed = json.loads(capsys.readouterr().out)
    assert printed == json.loads((ROOT / "docs/state.schema.json").read_text("utf-8"))
    validator, page = jsonschema.Draft202012Validator(printed), ROOT / "docs/under-way.md"
    for text in (blocks(page, "yaml")[0], (ROOT / "tests/fixtures/version-1/state.json").read_text()):
        validator.validate(yaml.safe_load(text))
    assert not validator.is_valid({"time_s": 1, "uavs": [{"id": "uav-1", "charge": 55}]})
    keys = [*printed["properties"], *printed["$defs"]["UavKeys"]["properties"]]
    assert [key for key in keys if f"`{key}`" not in page.read_text("utf-8")] == []


def test_every_public_name_is_described():
    text = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in twin.__all__ if not re.search(rf"\b{name}\b", text)] == []
