"""Plain Snakemake: files by path, and what it tells a reviewer."""

import json
import shutil

from bci_bench.files import shipped
from tests.support import LATERAL


def snakemake(project, *arguments, config=(), **options):
    snakefile = shipped("workflow").with_name("Snakefile")
    config = ["--config", "submissions=[lateral,other]", *config]
    plain = [*arguments, "--snakefile", snakefile, "--cores", "2", *config]
    return project.command(*plain, module="snakemake", **options)


def test_a_path_builds_just_that_and_snakemake_tells_what_is_due_and_why(project):
    project.write("submissions/other.py", LATERAL)
    board = "results/small/leaderboard.md"
    snakemake(project, "results/small/stored/lateral.json", config=["subjects=1"])
    assert list(project.fitted()) == ["small/stored/lateral/1.json"]
    assert [path.name for path in project.results.glob(".work/prepared/small/*.json")] == ["1.json"]
    listing = json.loads((project.results / "small" / "stored" / "lateral.json").read_text())
    assert listing["subjects"]["1"]["status"] == "ok" and not (project.folder / board).exists()

    snakemake(project, board)
    assert project.statuses()["other", "all"] == "ok"
    assert "Nothing to do" in project.run(submissions=["lateral", "other"])

    project.write("submissions/other.py", LATERAL + "# edited\n")
    lines = (line.split("\t") for line in snakemake(project, board, "--summary").splitlines())
    summary = {cells[0]: tuple(cells[-2:]) for cells in lines}
    assert summary["results/small/stored/other/2.json"] == ("params changed", "update pending")
    assert summary["results/small/stored/lateral/2.json"] == ("ok", "no update")
    assert summary[board][1] == "update pending"

    # Without its records, Snakemake alone would take the stale result for current.
    shutil.rmtree(project.folder / ".snakemake")
    planned = snakemake(project, board, "--dry-run")
    assert "output: results/small/stored/other/1.json" in planned
    assert "output: results/small/stored/lateral/1.json" not in planned


def test_it_lints_clean_and_names_a_wrong_key(project):
    project.write("submissions/other.py", LATERAL)
    assert "Congratulations" in snakemake(project, "--lint")
    assert "mean 'subjects'" in snakemake(project, config=["subject=1"], code=1)
