"""`sweep --test`, and the commands on tracks that are scored in other ways."""

import csv
import re

import pytest

from tests.support import LATERAL, SIMULATED, track_text

SWEEP = ("sweep", "lateral", "small.toml", "--folds", "2")


def table(project, pattern):
    [path] = project.results.glob(pattern)
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_only_the_best_point_meets_the_test_data_and_it_counts_as_a_version(project):
    project.write("small.toml", track_text(data=SIMULATED.replace("subjects = 2", "subjects = 1")))
    grid = ("--set", "seconds=0.1,1,0.05")
    project.call(*SWEEP, *grid)
    assert not list(project.results.glob("small/stored/.versions/*"))

    project.call(*SWEEP, *grid, "--test")
    best = max(table(project, "**/sweep.csv"), key=lambda row: float(row["validation"]))
    [final] = table(project, "**/final.csv")
    seconds = best["seconds (keyword)"]
    assert (final["settings"], final["versions"]) == (f"seconds={seconds}", "1")
    assert all(final[key] == best[key] for key in ("training", "validation", "validation_peak"))
    records = {p: p.read_bytes() for p in project.results.glob("small/sweeps/**/1.json")}
    assert len(records) == 4
    project.call(*SWEEP, *grid, "--test")
    assert all(path.read_bytes() == content for path, content in records.items())

    project.write("submissions/edited.py", LATERAL.replace("=2.0", f"={seconds}"))
    printed = project.board(submissions=("lateral", "edited"))
    assert float(final["test_peak"]) == project.score("edited")
    held_out = [project.score(row, metric="kappa_held_out") for row in ("edited", "lateral")]
    assert float(final["test"]) == held_out[0] != held_out[1]
    versions = dict(re.findall(r"\d +(lateral|edited) .* (\d)$", printed, re.MULTILINE))
    assert versions == {"lateral": "2", "edited": "1"}

    project.call(*SWEEP, "--test")  # the defaults are the board's own version
    assert table(project, "**/by-default.test/final.csv")[0]["versions"] == "2"
    project.call("verify", "small.toml")


@pytest.mark.parametrize(
    ("parts", "more", "words"),
    [
        ({"top": "hidden = true"}, [], "is hidden"),
        ({"split": 'scheme = "leave-one-run-out"'}, [], "keeps no test data"),
        ({}, ["--", "--dry-run"], "no options for Snakemake"),
    ],
)
def test_a_final_test_is_refused_before_any_fit(project, parts, more, words):
    project.write("small.toml", track_text(**parts))
    assert words in project.call(*SWEEP, "--test", *more, code=2)
    assert not project.results.exists()


@pytest.mark.parametrize(
    ("track", "metric"), [("demo-stopping", "command_rate"), ("demo-self-paced", "command_f1")]
)
def test_commands_can_be_swept_exported_and_scored(project, track, metric):
    one = ("silence", track, "--subjects", "1")
    project.call("sweep", *one, "--folds", "2", "--test")
    [point], [final] = table(project, "**/sweep.csv"), table(project, "**/final.csv")
    assert (point["metric"], point["status"], final["test"]) == (metric, "ok", "0.000000")
    project.call("export", *one, "--out", "answers.csv")
    printed = project.call("score", "answers.csv", track)
    assert re.search(rf"subject +{metric}.*\n.*\n1 +0.000000", printed)
