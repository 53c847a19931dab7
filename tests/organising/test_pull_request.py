"""The scripts that GitHub Actions call, offline, and the files that call them."""

import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from bci_bench.cli.main import make_app
from tests.support import LATERAL, SIMULATED, track_text

CHECKOUT = Path(__file__).parents[2]
SCRIPT = CHECKOUT / "scripts" / "pull_request.py"
# `check` plays the demo, which has four classes.
FOR_ANY_CLASSES = LATERAL.replace('"C4")]', '"C4", "Cz", "Fz")[: len(task.outputs)]]').replace(
    "zeros((2,", "zeros((len(self.rows),"
)


def git(project, *arguments):
    who = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    subprocess.run(["git", *who, *arguments], cwd=project.folder, check=True, capture_output=True)


def test_a_branch_is_checked_played_and_compared_and_the_boards_publish(project):
    project.write(".gitignore", "home/\n.work/\n.snakemake/\n*.html\n")
    for name in ("small", "bare"):
        project.write(f"{name}.toml", track_text(data=SIMULATED.replace("16", "8")))
    real = project.results / "real"
    project.run("bare.toml", "--subjects", "2", "--results", real)
    shutil.rmtree(real / "bare" / "stored")
    shutil.copytree(real / "bare", real / "bcicii-ia")
    (real / "bcicii-ia" / "board.json").write_text('{"track_file": "", "subjects": ["1"]}')
    for arguments in (["init", "-b", "main"], ["add", "."], ["commit", "-m", "Boards"]):
        git(project, *arguments)
    git(project, "clean", "-fdX", "results")

    git(project, "switch", "-c", "idea")
    project.write("submissions/team/submission.py", 'KINDS = ("cued",)\nfrom model import build\n')
    project.write("submissions/team/model.py", FOR_ANY_CLASSES)
    git(project, "add", "."), git(project, "commit", "-m", "An idea")
    project.write("submissions/typo.py", "def build(:\n")
    project.write("submissions/steps.yaml", "pipeline: [")
    done = subprocess.run(
        [sys.executable, SCRIPT, "main", "--offline"],
        cwd=project.folder,
        env=project.environment,
        capture_output=True,
        text=True,
    )
    report = done.stdout
    assert done.returncode == 1, done.stderr
    assert "**team** passes" in report and "**typo** fails" in report and "**lateral" not in report
    assert "**steps** fails" in report
    assert re.search(r"## small\n.*\| team +\| new .* [12] of 2 ", report, re.DOTALL), report
    assert re.search(r"## bare\n\nPlayed alone on subject 2.*rank [12] of 2", report, re.DOTALL)
    assert "- **bcicii-ia**: " in report.partition("# Not played")[2]
    assert not (real / "small" / "stored" / "team").exists()

    said = project.command("publish", "--results", real, "--to", "site", "--offline")
    assert "Tables and figures only: bare, bcicii-ia." in said
    assert (project.folder / "site" / "small" / "submissions" / "lateral.html").is_file()
    assert "No score" in project.command("diff", real, "site")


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
