"""The jobs: `python -m bci_bench.pipeline.jobs RULE NAME THREADS`, in the work folder."""

import os
import shutil
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from bci_bench.data.recording import Subject
from bci_bench.errors import InputError, explain_os_error
from bci_bench.files import write_file
from bci_bench.pipeline import evaluate as evaluation
from bci_bench.pipeline.cache import Record
from bci_bench.pipeline.contest import Contest, Variant
from bci_bench.pipeline.ownership import stop_with_owner
from bci_bench.pipeline.plan import Job, Plan, read_plan
from bci_bench.pipeline.reporting import Gathered
from bci_bench.pipeline.request import command_line
from bci_bench.referee.audit import Procedure
from bci_bench.results.model import Result
from bci_bench.results.store import save_result
from bci_bench.sandbox.submission import read_submission

ERROR_PREFIX = "bci-bench: "
_PROCEDURES = {"board": Procedure(), "sweep": Procedure(control=False, training_score=True)}


def fetch(plan: Plan, job: Job) -> None:
    for subject in job.subjects:
        plan.contests[job.contest].cache.fetch(subject, plan.offline)


def prepare(plan: Plan, job: Job) -> None:
    contest = plan.contests[job.contest]
    records = [contest.cache.prepare(subject, "prepare" in plan.force) for subject in job.subjects]
    if all(record.problem for record in records):
        contest.require_a_usable_subject(contest.records())


def evaluate(plan: Plan, job: Job) -> None:
    contest = plan.contests[job.contest]
    entry, forced = contest.entries[job.entry], "evaluate" in plan.force
    submission = read_submission(entry.path)
    waiting = {
        subject: record
        for subject in job.subjects
        if not (record := contest.cache.prepare(subject)).problem
        and (forced or not contest.is_done(entry, submission, subject, record))
    }
    if not waiting:
        return
    hidden = [contest.data_folder, contest.results_folder]
    hidden += [contest.source.root / name for record in waiting.values() for name in record.files]
    with evaluation.Evaluator(submission, contest.track, contest.limits, hidden) as evaluator:
        for subject, record in waiting.items():
            _evaluate_subject(
                contest, entry, evaluator, contest.cache.load(subject, record), record
            )


def _evaluate_subject(
    contest: Contest,
    entry: Variant,
    evaluator: evaluation.Evaluator,
    subject: Subject,
    record: Record,
) -> None:
    submission, track = evaluator.submission, contest.track
    seed = evaluation.derived_seed(record.digest, submission)
    outcome, printed = evaluator.audit(subject, seed, _PROCEDURES[contest.purpose], entry.settings)
    again = ["--track", track.reference, "--subjects", subject.name, "--seed", str(seed)]
    result = Result(
        track=track.name,
        subject=subject.name,
        submission=evaluation.describe_submission(
            submission, entry.reference, track, entry.settings
        ),
        task=evaluator.shown(subject).task(track),
        provenance=contest.provenance(record, submission, entry.settings, seed, evaluator.sandbox),
        verdict=outcome.verdict,
        command=command_line("audit", entry.reference, *again, *contest.data_option)
        if contest.purpose == "board"
        else command_line("sweep", *contest.command_words),
        backing=evaluator.backing(outcome, subject),
        splits=evaluation.split_scores(outcome.scored),
        evidence=outcome.evidence,
        timing=outcome.timing,
        insights=outcome.insights,
        data_notes=list(subject.notes),
    )
    log = contest.stored.with_name("logs") / entry.name / f"{subject.name}.log"
    if printed:
        write_file(log, printed)
    else:
        log.unlink(missing_ok=True)
    arrays = evaluation.split_arrays(outcome.scored) if contest.purpose == "board" else {}
    save_result(contest.stored / entry.name, result, arrays)


def report(plan: Plan, job: Job, threads: int) -> None:
    contest = plan.contests[job.contest]
    Gathered(contest).publish(threads)
    # Snakemake deletes a job's outputs before it starts, so its own report gets copies.
    copies = plan.work / "boards" / job.name
    copies.mkdir(parents=True, exist_ok=True)
    for pattern in ("*.md", "*.csv", "*.svg", "figures/[!.]*.svg"):
        for path in contest.output.glob(pattern):
            shutil.copyfile(path, copies / path.name)


def main() -> None:
    rule, name, threads = sys.argv[1:]
    stop_with_owner()
    threadpool_limits(1)  # so that no number depends on --cores
    plan = read_plan(Path.cwd())
    job = plan.job(rule, name)
    try:
        if rule == "report":
            report(plan, job, int(threads))
        else:
            {"fetch": fetch, "prepare": prepare, "evaluate": evaluate}[rule](plan, job)
        write_file(plan.work / job.receipt, "")
    except (InputError, OSError) as error:
        message = explain_os_error(error) if isinstance(error, OSError) else str(error)
        print(f"{ERROR_PREFIX}{message}", file=sys.stderr)
        sys.exit(2)
    # Tearing down the scientific libraries takes longer than some jobs.
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
