"""What each rule does."""

import json
from pathlib import Path

from pydantic import BaseModel

from bci_bench.data.others import group_of
from bci_bench.evaluation.evaluating import fork_servers
from bci_bench.files import write_file
from bci_bench.pipeline.handover import TROUBLE
from bci_bench.results.model import FORMAT_VERSION, Result
from bci_bench.sandbox.submission import read_submission
from bci_bench.workspace.judging import LineupJudge
from bci_bench.workspace.lineup import Lineup, Variant
from bci_bench.workspace.reporting import Gathered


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
        self._judge = LineupJudge()
        self._told: set[str] = set()

    def fetch(self, lineup: Lineup, job: Job) -> str:
        problem = lineup.cache.fetch(job.subject, lineup.offline)
        write_file(job.output, json.dumps({"problem": problem}))
        if problem and problem in self._told:  # as when a host is down
            return ""
        self._told.add(problem)
        return f"subject {job.subject}: {problem + TROUBLE if problem else 'on disk'}"

    def prepare(self, lineup: Lineup, job: Job) -> str:
        fetched = lineup.fetch_note(job.subject)
        failed = fetched.exists() and not lineup.source.has_files(job.subject)
        problem = json.loads(fetched.read_bytes())["problem"] if failed else ""
        prepared = lineup.cache.prepare(job.subject, job.forced, problem)
        return f"subject {job.subject}: {'broken' + TROUBLE if prepared.problem else 'ready'}"

    def evaluate(self, lineup: Lineup, job: Job) -> str:
        """New subjects that are held out together share a fit, so the first one's job does all."""
        variant, lines, ending = job.variant, [], ""
        assert variant
        submission = read_submission(variant.path)
        group = group_of(lineup.track, job.subject, lineup.subjects)
        for subject in filter(lineup.usable, group if job.subject == group[0] else [job.subject]):
            if job.forced or not lineup.is_done(variant, submission, subject):
                result = self._judge.play_and_store(lineup, variant, submission, subject)
                lines.append(_account(lineup, result))
                if result.verdict.status not in ("ok", "skipped"):
                    ending = TROUBLE
        if not lineup.usable(job.subject):
            problem = lineup.broken().get(job.subject, "its data changed during the run")
            if not job.output.exists():  # an earlier result may serve again once the data is mended
                write_file(
                    job.output, json.dumps({"format_version": FORMAT_VERSION, "not_run": problem})
                )
        return f"{variant.label or variant.name}, {'; '.join(lines)}{ending}" if lines else ""

    def report(self, lineup: Lineup, job: Job) -> str:
        self.dismiss()
        Gathered(lineup).publish(job.threads)
        return "written"

    def close(self) -> None:
        self.dismiss()
        fork_servers().close()

    def dismiss(self) -> None:
        """End the last submission's processes."""
        self._judge.dismiss()


def _account(lineup: Lineup, result: Result) -> str:
    line, metric = f"subject {result.subject}: {result.verdict.status}", lineup.track.way.fair
    if result.verdict.status != "ok":
        return line
    return f"{line}, {lineup.track.way.heading(metric)} {result.headline[metric]:z.2f}"
