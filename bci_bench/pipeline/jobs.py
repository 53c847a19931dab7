"""What each rule does."""

import json
from pathlib import Path

from pydantic import BaseModel

from bci_bench.board.summary import fair_metric
from bci_bench.contests.contest import Contest, Variant
from bci_bench.contests.reporting import Gathered
from bci_bench.data.others import group_of
from bci_bench.data.recording import Subject
from bci_bench.evaluation.request import command_line, describe_subjects
from bci_bench.files import write_file
from bci_bench.referee.audit import Procedure
from bci_bench.referee.evaluator import Evaluator, Others, derived_seed
from bci_bench.report.notices import metric_name
from bci_bench.results.describing import describe_submission, split_arrays, split_scores
from bci_bench.results.model import FORMAT_VERSION, Result
from bci_bench.results.store import save_result
from bci_bench.sandbox.launcher import ForkServers
from bci_bench.sandbox.submission import Submission, read_submission

_PROCEDURES = {"board": Procedure(), "sweep": Procedure(control=False, training_score=True)}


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
        self._open: tuple[object, Evaluator] | None = None
        self._servers = ForkServers()
        self._told: set[str] = set()
        self._lent: dict[str, Subject] = {}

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
        record = contest.cache.prepare(job.subject, job.forced, problem)
        return f"subject {job.subject}: {'broken' if record.problem else 'ready'}"

    def evaluate(self, contest: Contest, job: Job) -> str:
        """New subjects that are held out together share a fit, so the first one's job does all."""
        variant, lines, self._lent = job.variant, [], {}
        assert variant
        submission = read_submission(variant.path)
        group = group_of(contest.track, job.subject, contest.subjects)
        leads = job.subject == group[0]
        for subject in filter(contest.usable, group if leads else [job.subject]):
            if (job.forced and leads) or not contest.is_done(variant, submission, subject):
                lines.append(_account(contest, self._judge(contest, variant, submission, subject)))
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
        self.dismiss()
        self._servers.close()

    def dismiss(self) -> None:
        """End the last submission's processes."""
        self._lent = {}
        if self._open:
            evaluator, self._open = self._open[1], None
            evaluator.close()

    def _evaluator(self, contest: Contest, submission: Submission) -> Evaluator:
        """The last job's, if it serves: a submission's own imports can take many seconds."""
        key = id(contest), submission.path, submission.sha256
        if not self._open or self._open[0] != key:
            self.dismiss()
            hidden = [contest.data_folder, contest.results_folder]
            for subject in contest.subjects:
                record = contest.record(subject)
                hidden += [contest.source.root / name for name in (record.files if record else ())]
                hidden += [] if record else _files_if_known(contest, subject)
            evaluator = Evaluator(submission, contest.track, contest.limits, hidden, self._servers)
            self._open = key, evaluator
        return self._open[1]

    def _lend(self, contest: Contest, names: tuple[str, ...]) -> list[Subject]:
        """A job loads them once for all who are held out together."""
        self._lent = {
            name: self._lent.get(name) or contest.cache.load(name, record)
            for name in names
            if (record := contest.record(name))
        }
        return list(self._lent.values())

    def _judge(
        self, contest: Contest, variant: Variant, submission: Submission, name: str
    ) -> Result:
        track, evaluator = contest.track, self._evaluator(contest, submission)
        company = contest.company_for(name, submission)
        record = contest.record(name)
        assert record
        subject, lent = contest.cache.load(name, record), self._lend(contest, company.others)
        others, seed = Others(company.tested, lent), derived_seed(record.digest, submission)
        procedure = _PROCEDURES[contest.purpose]
        outcome, printed = evaluator.audit(subject, seed, procedure, variant.settings, others)
        again = ["--track", track.reference, "--subjects", name, "--seed", str(seed)]
        again += ["--others", describe_subjects(contest.subjects)] if lent else []
        result = Result(
            track=track.name,
            subject=name,
            submission=describe_submission(submission, variant.reference, track, variant.settings),
            task=evaluator.shown(subject).task(track),
            provenance=contest.provenance(
                name, submission, variant.settings, seed, evaluator.sandbox
            ),
            verdict=outcome.verdict,
            command=command_line("audit", variant.reference, *again, *contest.data_option)
            if contest.purpose == "board"
            else command_line("sweep", *contest.command_words),
            backing=evaluator.backing(outcome, subject, others),
            splits=split_scores(outcome.scored),
            evidence=outcome.evidence,
            timing=outcome.timing,
            insights=outcome.insights,
            data_notes=list(subject.notes),
            others=list(company.others),
        )
        folder = contest.folder / variant.folder
        log = folder.parent.with_name("logs") / folder.name / f"{name}.log"
        if printed:
            write_file(log, printed)
        else:
            log.unlink(missing_ok=True)
        arrays = split_arrays(outcome.scored) if contest.purpose == "board" else {}
        save_result(folder, result, arrays)
        return result


def _files_if_known(contest: Contest, subject: str) -> list[Path]:
    return (contest.source.has_files(subject) and contest.source.files(subject)) or []


def _account(contest: Contest, result: Result) -> str:
    line, metric = f"subject {result.subject}: {result.verdict.status}", fair_metric(contest.track)
    if result.verdict.status != "ok":
        return line
    return f"{line}, {metric_name(contest.track, metric)} {result.headline[metric]:z.2f}"
