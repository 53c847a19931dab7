"""A results folder that is kept without the workflow, at a fraction of its cost."""

import json
from pathlib import Path

import pytest

from bci_bench.evaluation import evaluating
from bci_bench.evaluation.request import Request
from bci_bench.sandbox.submission import read_submission
from bci_bench.workspace import judging
from bci_bench.workspace.reporting import Gathered
from bci_bench.workspace.resolving import board_lineups
from tests.support import SERVERS


class Keeper:
    """Stands in the project's folder."""

    def __init__(self, project):
        self.project = project

    def lineup(self, *names, track="small.toml", prepare=True, **options):
        [lineup] = board_lineups(Request(tracks=(track,), submissions=names, **options))
        for subject in lineup.subjects if prepare else ():
            lineup.prepare(subject, offline=True)
        return lineup

    def run(self, *names, **options):
        """Plays what is due. Returns the names and subjects that it played."""
        lineup, judge = self.lineup(*names, **options), judging.LineupJudge()
        due = lineup.due()
        for job in due:
            judge.play_and_store(
                lineup, job.variant, read_submission(job.variant.path), job.subject
            )
        judge.dismiss()
        return [(job.variant.name, job.subject) for job in due]

    def gathered(self, **options):
        return Gathered(self.lineup("chance", **options))

    def row(self, name="lateral", **options):
        return next(row for row in self.gathered(**options).rows if row.name == name)

    def edit(self, change, name="lateral", subject="1"):
        path = Path("results/small/stored", name, f"{subject}.json")
        record = json.loads(path.read_bytes())
        change(record)
        path.write_text(json.dumps(record))


@pytest.fixture
def keeper(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    monkeypatch.setattr(evaluating, "fork_servers", lambda: SERVERS)
    project.record(subjects=[1])
    return Keeper(project)
