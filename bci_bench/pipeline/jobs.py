"""What each rule does."""

import json
from pathlib import Path

from pydantic import BaseModel

from bci_bench.board.summary import fair_metric
from bci_bench.contests.contest import Contest, Variant
from bci_bench.contests.judging import Judge
from bci_bench.contests.reporting import Gathered
from bci_bench.data.others import group_of
from bci_bench.files import write_file
from bci_bench.report.notices import metric_name
from bci_bench.results.model import FORMAT_VERSION, Result
from bci_bench.sandbox.submission import read_submission


class Job(BaseModel):
    """A `forced` job works though its output is current."""

    rule: str
    output: Path
    log: Path
    subject: str
    variant: Variant | None
    threads: int
    forced: bool


class Jobs:
    """Does one job after another. Each returns a line on what came of it, for the progress."""

    def __init__(self) -> None:
        self._judge = Judge()
        self._told: set[str] = set()

    def fetch(self, contest: Contest, job: Job) -> str:
        problem = contest.cache.fetch(job.subject, contest.offline)
        write_file(job.output, json.dumps({"problem": problem}))
        if problem and problem in self._told:  # as when a host is down
            return ""
        self._told.add(problem)
        return f"subject {job.subject}: {problem or 'on disk'}"

    def prepare(self, contest: Contest, job: Job) -> str:
        fetched = contest.fetch_note(job.subject)
        failed = fetched.exists() and not contest.source.has_files(job.subject)
        problem = json.loads(fetched.read_bytes())["problem"] if failed else ""
        prepared = contest.cache.prepare(job.subject, job.forced, problem)
        return f"subject {job.subject}: {'broken' if prepared.problem else 'ready'}"

    def evaluate(self, contest: Contest, job: Job) -> str:
        """New subjects that are held out together share a fit, so the first one's job does all."""
        variant, lines = job.variant, []
        assert variant
        submission = read_submission(variant.path)
        group = group_of(contest.track, job.subject, contest.subjects)
        for subject in filter(contest.usable, group if job.subject == group[0] else [job.subject]):
            if job.forced or not contest.is_done(variant, submission, subject):
                result = self._judge.play_and_store(contest, variant, submission, subject)
                lines.append(_account(contest, result))
        if not contest.usable(job.subject):
            problem = contest.broken().get(job.subject, "its data changed during the run")
            if not job.output.exists():  # an earlier result may serve again once the data is mended
                write_file(
                    job.output, json.dumps({"format_version": FORMAT_VERSION, "not_run": problem})
                )
        return f"{variant.label or variant.name}, {'; '.join(lines)}" if lines else ""

    def report(self, contest: Contest, job: Job) -> str:
        self.dismiss()
        Gathered(contest).publish(job.threads)
        return "written"

    def close(self) -> None:
        self._judge.close()

    def dismiss(self) -> None:
        """End the last submission's processes."""
        self._judge.dismiss()


def _account(contest: Contest, result: Result) -> str:
    line, metric = f"subject {result.subject}: {result.verdict.status}", fair_metric(contest.track)
    if result.verdict.status != "ok":
        return line
    return f"{line}, {metric_name(contest.track, metric)} {result.headline[metric]:z.2f}"
