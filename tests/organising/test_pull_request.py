"""The scripts that GitHub Actions call, offline, and the files that call them."""

import contextlib
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from bci_bench.cli.main import make_app
from bci_bench.data.downloads import download
from scripts import pull_request
from tests.mirror import keep_to_loopback, serving
from tests.support import LATERAL, SIMULATED, track_text

CHECKOUT = Path(__file__).parents[2]
# `check` plays the demo, which has four classes.
FOR_ANY_CLASSES = LATERAL.replace('"C4")]', '"C4", "Cz", "Fz")[: len(task.outputs)]]').replace(
    "zeros((2,", "zeros((len(self.rows),"
)


def git(project, *arguments):
    who = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    subprocess.run(["git", *who, *arguments], cwd=project.folder, check=True, capture_output=True)


def commit_boards(project):
    for arguments in (["init", "-b", "main"], ["add", "."], ["commit", "-m", "Boards"]):
        git(project, *arguments)


@pytest.fixture
def judged(project, monkeypatch, capsys):
    """Runs the script, and the commands that it calls, in this process."""

    def bench(*arguments):
        code, printed = project.outcome(*arguments)
        return subprocess.CompletedProcess(arguments, code, printed)

    def judge(*options):
        monkeypatch.setattr(sys, "argv", ["pull_request.py", "main", "--data=data", *options])
        with contextlib.chdir(project.folder):
            return pull_request.main(), capsys.readouterr().out

    monkeypatch.setattr(pull_request, "bench", bench)
    return judge


def test_a_branch_is_checked_played_and_compared_and_the_boards_publish(project, judged):
    project.write(".gitignore", "home/\n.work/\n.snakemake/\n*.html\n")
    for name in ("small", "bare"):
        project.write(f"{name}.toml", track_text(data=SIMULATED.replace("16", "8")))
    real = project.results / "real"
    project.board("bare.toml", "--subjects", "2", "--results", real)
    shutil.rmtree(real / "bare" / "stored")
    shutil.copytree(real / "bare", real / "bcicii-ia")
    (real / "bcicii-ia" / "board.json").write_text('{"track_file": "", "subjects": ["1"]}')
    commit_boards(project)
    git(project, "clean", "-fdX", "results")

    git(project, "switch", "-c", "idea")
    project.write("submissions/team/submission.py", 'KINDS = ("cued",)\nfrom model import build\n')
    project.write("submissions/team/model.py", FOR_ANY_CLASSES)
    git(project, "add", "."), git(project, "commit", "-m", "An idea")
    project.write("submissions/typo.py", "def build(:\n")
    project.write("submissions/steps.yaml", "pipeline: [")
    code, report = judged("--offline")
    assert code == 1
    assert "**team** passes" in report and "**typo** fails" in report and "**lateral" not in report
    assert "**steps** fails" in report
    assert re.search(r"## small\n.*\| team +\| new .* [12] of 2 ", report, re.DOTALL), report
    assert re.search(r"## bare\n\nPlayed alone on subject 2.*rank [12] of 2", report, re.DOTALL)
    assert "- **bcicii-ia**: " in report.partition("# Not played")[2]
    assert not (real / "small" / "stored" / "team").exists()

    project.call("publish", "--results", real, "--to", "site", "--offline")
    for name in ("small", "bare"):
        assert (project.folder / "site" / name / "submissions" / "lateral.html").is_file()
    assert "No score" in project.call("diff", real, "site")


@pytest.mark.parametrize(
    ("name", "text", "code"),
    [
        ("new.py", 'REQUIRES = ("not-installed",)\ndef build(task): nonsense()', 1),
        ("new.py", "from bci_bench import Skip\ndef build(task): raise Skip('never')", 1),
        ("new/steps.yml", "pipeline: []", 1),
        ("new.py.txt", LATERAL, 0),
    ],
    ids=["lacks a package", "skips itself", "no main file", "no submission"],
)
def test_what_did_not_run_is_named_and_does_not_pass(project, judged, name, text, code):
    project.write("results/real/README.md", "No boards.")
    commit_boards(project)
    project.write(f"submissions/{name}", text)
    found, report = judged("--offline")
    assert found == code and "**new" in report
    assert "passes" not in report and "removed" not in report


def test_a_failed_download_fails_the_script_unless_none_was_asked_for(project, judged, monkeypatch):
    project.write("results/real/bciciv-2a/board.json", '{"track_file": "", "subjects": ["1"]}')
    for name in ("ranking.csv", "scores.csv"):
        project.write(f"results/real/bciciv-2a/{name}", "")
    commit_boards(project)
    project.write("submissions/new.py", f'KINDS = ("cued",)\n{FOR_ANY_CLASSES}')
    keep_to_loopback(monkeypatch)
    monkeypatch.setattr(download, "PAUSE_SECONDS", 0)
    with serving() as empty_host:
        monkeypatch.setenv(download.MIRROR_VARIABLE, empty_host.url)
        assert judged("--offline")[0] == 0 and not empty_host.requests
        code, report = judged()
    assert code == 1 and empty_host.requests and "**bciciv-2a**" in report


def test_the_readmes_commands_run_in_order_until_one_fails(tmp_path, capfd):
    script = runpy.run_path(str(CHECKOUT / "scripts" / "readme_commands.py"))
    lines = "make test\nbci-bench new a  # a remark\nbci-bench new a\nbci-bench new never"
    (readme := tmp_path / "README.md").write_text(f"# Title\n\n```sh\n{lines}\n```\n")
    assert script["main"](str(readme)) == 2
    said = capfd.readouterr()
    assert "Wrote" in said.out and "already" in said.err and "never" not in said.out
    ours = script["opening_commands"]((CHECKOUT / "README.md").read_text(encoding="utf-8"))
    known = {command.name for command in make_app().registered_commands}
    assert {"new", "check", "run"} <= {arguments[0] for arguments in ours} <= known


def test_workflows_use_no_secret_and_call_only_what_is_tested():
    tested = (
        r"make (lint|test)$|bci-bench publish |python scripts/(pull_request|readme_commands)\.py"
        r"|python -m sphinx -q -W -c docs/sphinx "
    )
    paths = list((CHECKOUT / ".github" / "workflows").glob("*.yml"))
    assert len(paths) == 3
    for path in paths:
        text = path.read_text(encoding="utf-8")
        workflow = yaml.safe_load(text)
        assert "secrets." not in text and "pull_request_target" not in text
        assert workflow["permissions"] == {"contents": "read"}
        for step in (step for job in workflow["jobs"].values() for step in job["steps"]):
            assert "uses" in step or re.match(f"python -m pip install |{tested}", step["run"])
