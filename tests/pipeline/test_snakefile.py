"""Snakemake's own options do what they say, through `bci-bench run` and without it."""

import json
import os
import re
import shutil
import time
from types import SimpleNamespace

import pytest

from bci_bench.errors import InputError
from bci_bench.files import shipped
from bci_bench.pipeline.internals import Internals
from tests.support import LATERAL

SNAKEFILE = shipped("workflow").with_name("Snakefile")
BOARD = "results/small/leaderboard.md"
FIRST, SECOND = (f"small/stored/lateral/{subject}.json" for subject in "12")


def snakemake(project, *arguments, config=(), **options):
    config = ["--config", "submissions=[lateral]", *config]
    plain = [*arguments, "--snakefile", SNAKEFILE, "--cores", "1", *config]
    return project.command(*plain, module="snakemake", **options)


def as_module(project, renaming, *arguments, results="results", **options):
    config = {"tracks": ["small.toml"], "submissions": ["lateral"], "results": results}
    project.write(
        "Snakefile",
        f"module bench:\n    snakefile: {str(SNAKEFILE)!r}\n    config: {config}\n"
        f"use rule * from bench{renaming}\n",
    )
    return project.command(*arguments, "--cores", "1", module="snakemake", **options)


def counted(dry_run, rule="evaluate"):
    return int(found[1]) if (found := re.search(rf"^{rule} +(\d+)$", dry_run, re.M)) else 0


def refitted(project, before):
    return [name for name, timing in sorted(project.fitted().items()) if timing != before[name]]


def test_a_path_builds_just_that_and_force_builds_it_again(project):
    snakemake(project, "results/small/stored/lateral.json", config=["subjects=1"])
    before = project.fitted()
    assert list(before) == [FIRST]
    assert [path.name for path in project.results.glob(".work/prepared/small/*.json")] == ["1.json"]
    listing = json.loads((project.results / "small" / "stored" / "lateral.json").read_text())
    assert listing["subjects"]["1"]["status"] == "ok" and not (project.folder / BOARD).exists()

    snakemake(project, f"results/{FIRST}", "--force")
    assert refitted(project, before) == [FIRST]


def test_a_dry_run_names_the_inputs_and_the_reason_of_just_the_jobs_that_are_due(project):
    project.record()
    project.board()
    (project.results / SECOND).write_text("{")
    (project.results / ".work/prepared/small/2.json").unlink()
    planned = snakemake(project, BOARD, "--dry-run")
    assert counted(planned) == 1 and f"output: results/{SECOND}" in planned
    assert "due for lateral, subject 2: its record is damaged" in planned
    [inputs] = re.findall("rule evaluate:\n +input: (.*)", planned)
    assert all(name in inputs for name in ("submissions/lateral.py", "small.toml", "small/2.json"))
    [inputs] = re.findall("rule prepare:\n +input: (.*)", planned)
    assert "sub-2_ses-1_raw.fif, sub-2_ses-2_raw.fif" in inputs
    assert (project.results / SECOND).read_text() == "{"


def test_no_trigger_hook_profile_or_timestamp_keeps_an_edit_from_the_board(finished):
    before, tomorrow = finished.fitted(), time.time() + 86400
    finished.write("submissions/lateral.py", LATERAL + "# edited\n")
    for path in [*finished.results.glob("small/**/*"), finished.folder / "small.toml"]:
        os.utime(path, (tomorrow, tomorrow))
    finished.write("profiles/default/config.yaml", "executor: dryrun\n")
    finished.environment["SNAKEMAKE_PROFILE"] = str(finished.folder / "profiles" / "default")
    printed = finished.run("--", "--rerun-triggers", "mtime", "--no-hooks")
    assert "bci-bench: lateral: the submission changed" in printed
    assert refitted(finished, before) == [FIRST, SECOND]
    assert finished.statuses()["lateral", "all"] == "ok"
    finished.run("--", "--report", finished.folder / "report.html")
    assert "ranking.svg" in (finished.folder / "report.html").read_text()


def test_a_checkout_of_the_records_needs_no_fit_under_any_trigger(finished):
    before = finished.fitted()
    shutil.rmtree(finished.results / ".work")
    os.utime(finished.results / FIRST, (0, 0))
    triggers = ["--", "--rerun-triggers", "mtime", "input", "params", "code"]
    assert counted(finished.run("--", "--dry-run", "--forceall")) == 2
    done = finished.run(*triggers)
    assert (counted(done, "prepare"), counted(done)) == (2, 0)
    assert refitted(finished, before) == []
    assert finished.statuses()["lateral", "all"] == "ok"


def test_as_a_module_it_makes_the_same_board_under_other_names(project, undisturbed):
    as_module(project, " as bench_*", "--force-use-threads", results="out")
    assert project.scores(results="out") == undisturbed.scores()


def test_a_job_that_fails_in_a_process_of_its_own_leaves_the_record(finished):
    """Without our profile Snakemake starts one, as on a cluster."""
    before = (finished.results / FIRST).read_bytes()
    shutil.rmtree(finished.results / "small" / "logs", ignore_errors=True)
    finished.write("results/small/logs", "a file in the place of a folder")
    finished.write("submissions/lateral.py", LATERAL + "print('for the log')\n")
    printed = as_module(finished, "", f"results/{FIRST}", code=1)
    assert "small/logs" in printed and "Error in rule evaluate" in printed
    assert (finished.results / FIRST).read_bytes() == before


def test_deleting_all_output_leaves_no_label_answer_or_page(finished):
    def left():
        kinds = (".npz", ".html", ".svg", ".f32", ".csv", ".tex", ".md")
        return sorted(path.name for path in finished.results.rglob("*") if path.suffix in kinds)

    finished.write("results/small/README.md", "The maintainer's own.")
    before = left()
    finished.run("--", "--delete-all-output", "--dry-run")
    assert left() == before
    finished.run("--", "--delete-all-output")
    assert left() == ["README.md"]
    assert not list(finished.results.glob("small/stored/lateral*"))


def test_it_lints_clean_and_names_a_wrong_key(project):
    assert "Congratulations" in snakemake(project, "--lint")
    assert "mean 'subjects'" in snakemake(project, config=["subject=1"], code=1)
    assert "before the --" in project.run("--", "--config", "subjects=1", code=2)


def test_a_snakemake_that_lacks_what_we_reach_for_is_named():
    def workflow(prefix=None):
        modifier = SimpleNamespace(path_modifier=SimpleNamespace(prefix=prefix))
        return SimpleNamespace(is_main_process=True, modifier=modifier, persistence=object())

    with pytest.raises(InputError, match=r"keep stored results safe.*pip install snakemake=="):
        Internals(workflow()).leave_alone(bool)
    with pytest.raises(InputError, match="config key results"):
        Internals(workflow("elsewhere/"))
