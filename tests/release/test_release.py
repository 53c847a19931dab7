"""What was written against release 4d92708, or stored by it, still works.

`project/` holds a submission, a track, a script and that release's results for them, and
`blocks.txt` each name in its blocks with the parameters. Never edit them.
"""

import csv
import inspect
import json
import pkgutil
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from bci_bench.report.site.index import publish_index
from bci_bench.results.store import load_result

PROJECT = Path(__file__).with_name("project")
STORED = PROJECT / "stored-by-release" / "days"


def test_every_block_keeps_its_place_and_its_parameters():
    for line in PROJECT.with_name("blocks.txt").read_text().splitlines():
        name, *parameters = line.split()
        found = pkgutil.resolve_name(name)
        if parameters:
            assert list(inspect.signature(found).parameters)[: len(parameters)] == parameters, name


def holds(new, old):
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return new == old


@pytest.mark.parametrize("subject", "12")
def test_its_results_open_whole(subject):
    folder = STORED / "stored" / "mine"
    result = load_result(folder, subject)
    assert holds(
        result.model_dump(mode="json"), json.loads((folder / f"{subject}.json").read_text())
    )
    with np.load(folder / f"{subject}.npz") as arrays:
        assert all(np.array_equal(result.array(*name.split("/")), arrays[name]) for name in arrays)


def test_its_script_reads_them(monkeypatch, capsys):
    monkeypatch.chdir(PROJECT)
    runpy.run_path("reader.py")
    score, peak = capsys.readouterr().out.split()
    assert score == peak


def test_its_board_stays_in_the_index(tmp_path):
    shutil.copytree(STORED, tmp_path / "days")
    (tmp_path / "days" / "index.html").touch()
    publish_index(tmp_path)
    assert "Two simulated days" in (tmp_path / "index.html").read_text()


def test_its_command_over_its_results_gives_every_metric_its_value_again(project):
    shutil.copytree(PROJECT, project.folder, dirs_exist_ok=True)
    flags = ["--submission", "mine", "--results", "stored-by-release", "--subjects", "1-2"]
    project.command("run", "days.toml", *flags, "--cores", "1", "--offline", "--time-limit", "600")
    with (STORED / "scores.csv").open() as file:
        before = list(csv.DictReader(file))
    after = project.scores("days", "stored-by-release")
    assert list(after[0]) == list(before[0])
    assert [row for row in before if row not in after] == []
