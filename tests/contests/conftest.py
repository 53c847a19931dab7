"""A results folder that is kept without the workflow, at a fraction of its cost."""

import json
from pathlib import Path

import pytest

from bci_bench.contests import judging
from bci_bench.contests.reporting import Gathered
from bci_bench.contests.resolving import board_contests
from bci_bench.evaluation.request import Request
from bci_bench.sandbox.submission import read_submission
from tests.support import SERVERS


class Keeper:
    """Stands in the project's folder."""

    def __init__(self, project):
        self.project = project

    def contest(self, *names, track="small.toml", prepare=True, **options):
        [contest] = board_contests(Request(tracks=(track,), submissions=names, **options))
        for subject in contest.subjects if prepare else ():
            contest.prepare(subject, offline=True)
        return contest

    def run(self, *names, **options):
        """Plays what is due. Returns the names and subjects that it played."""
        contest, judge = self.contest(*names, **options), judging.Judge()
        due = contest.due()
        for job in due:
            judge.play_and_store(
                contest, job.variant, read_submission(job.variant.path), job.subject
            )
        judge.dismiss()
        return [(job.variant.name, job.subject) for job in due]

    def gathered(self, **options):
        return Gathered(self.contest("chance", **options))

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
    monkeypatch.setattr(judging, "ForkServers", lambda: SERVERS)
    project.record(subjects=[1])
    return Keeper(project)
