"""What was written against a release, or stored by it, still works.

`project/` holds a submission, a track, a script and their results from release 4d92708, and
`blocks.txt` each name in its blocks with the parameters. Releases 9c85dad and d575330 have the same
under their own names. Never edit them.
"""

import csv
import inspect
import json
import pkgutil
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score, matthews_corrcoef

from bci_bench.report.site.index import publish_index
from bci_bench.results.store import load_result

HERE = Path(__file__).parent
FIRST = HERE / "project", "days", "mine"
SECOND = HERE / "project-9c85dad", "cup", "team"
THIRD = HERE / "project-d575330", "league", "power"
each_release = pytest.mark.parametrize(("folder", "track", "name"), [FIRST, SECOND, THIRD])
# Release 0.3.0 corrected these. They must still be there, with whatever value.
CORRECTED = ("interval_", "trial_interval_", "chance_level", "p_value", "bits_per_")


@pytest.mark.parametrize("listing", ["blocks.txt", "blocks-9c85dad.txt", "blocks-d575330.txt"])
def test_every_block_keeps_its_place_and_its_parameters(listing):
    for line in (HERE / listing).read_text().splitlines():
        name, *parameters = line.split()
        found = pkgutil.resolve_name(name)
        if parameters:
            assert list(inspect.signature(found).parameters)[: len(parameters)] == parameters, name


def holds(new, old):
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@each_release
@pytest.mark.parametrize("subject", "12")
def test_its_results_open_whole(folder, track, name, subject):
    stored = folder / "stored-by-release" / track / "stored" / name
    result = load_result(stored, subject)
    assert holds(
        result.model_dump(mode="json"), json.loads((stored / f"{subject}.json").read_text())
    )
    with np.load(stored / f"{subject}.npz") as arrays:
        assert all(np.array_equal(result.array(*key.split("/")), arrays[key]) for key in arrays)


def read_with_its_script(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "argv", ["reader.py", "stored-by-release"])
    runpy.run_path("reader.py")
    one_way, other_way = capsys.readouterr().out.split()
    assert one_way == other_way
    return one_way


@each_release
def test_its_board_stays_in_the_index(folder, track, name, tmp_path):
    shutil.copytree(folder / "stored-by-release" / track, tmp_path / track)
    (tmp_path / track / "index.html").touch()
    publish_index(tmp_path)
    title = json.loads((tmp_path / track / "summary.json").read_text())["title"]
    assert title in (tmp_path / "index.html").read_text()


@each_release
def test_its_command_and_its_script_give_every_score_its_value_again(
    folder, track, name, project, monkeypatch, capsys
):
    read_before = read_with_its_script(folder, monkeypatch, capsys)
    shutil.copytree(folder, project.folder, dirs_exist_ok=True)
    flags = ["--submission", name, "--results", "stored-by-release", "--subjects", "1-2"]
    flags += ["--cores", "1", "--offline", "--time-limit", "600"]
    why = "it was made with" if folder == THIRD[0] else "version 0.3.0 corrected"
    assert why in project.call("run", f"{track}.toml", *flags)
    with (folder / "stored-by-release" / track / "scores.csv").open() as file:
        before = list(csv.DictReader(file))
    after = project.scores(track, "stored-by-release")
    assert list(after[0]) == list(before[0])
    for row in before + after:
        if row["metric"].startswith(CORRECTED):
            row["value"] = bool(row["value"])
    assert [row for row in before if row not in after] == []
    assert read_with_its_script(project.folder, monkeypatch, capsys) == read_before


def test_the_last_releases_board_opens_stays_ranked_and_gains_the_new_metrics(project, monkeypatch):
    monkeypatch.setattr("bci_bench.report.figures.plot._draw", lambda plot: f"<svg/>\n{plot.seal}")
    shutil.copytree(THIRD[0], project.folder, dirs_exist_ok=True)
    shutil.copytree(project.folder / "stored-by-release", project.results)
    board = project.results / "league"
    project.call("publish", "--to", "site")
    page = "submissions/power.html"
    assert (project.folder / "site/league" / page).read_bytes() == (board / page).read_bytes()
    assert "is what the stored answers give" in project.call("verify")

    record, before = (board / "stored/power/1.json").read_bytes(), project.scores("league")
    project.board(track="league.toml", submissions=["chance"])
    assert (board / "stored/power/1.json").read_bytes() == record
    assert ",power,submission," in (board / "ranking.csv").read_text()
    after = project.scores("league")
    assert [row for row in before if row not in after] == []
    said = project.call("diff", "stored-by-release", "results")
    assert "chance" in said and "do not compare" not in said
    assert "is what the stored answers give" in project.call("verify")

    result = load_result(board / "stored/power", "1")
    clean = ~result.array("test", "artifacts")
    labels, guesses = result.array("test", "labels")[clean], result.array("test", "guesses")[clean]
    own = [row for row in after if (row["submission"], row["subject"]) == ("power", "1")]
    values = {row["metric"]: float(row["value"]) for row in own}
    for name, score in {
        "balanced_accuracy": balanced_accuracy_score,
        "mcc": matthews_corrcoef,
    }.items():
        best = max(score(labels, at) for at in np.unique(guesses.T, axis=0))
        assert name not in result.headline and values[name] == pytest.approx(best, abs=1e-6)
