"""`check` for contributors and `audit` for reviewers. Both exit 1 on a bad verdict."""

import secrets
import textwrap
from dataclasses import replace
from typing import Annotated

import typer

from bci_bench.cli import account
from bci_bench.cli import options as opt
from bci_bench.cli.debugger import debug as run_in_debugger
from bci_bench.evaluation.evaluating import Assignment, Evaluation, Judge
from bci_bench.evaluation.lookup import reference_of
from bci_bench.evaluation.repeating import Repeat
from bci_bench.evaluation.request import Request, describe_subjects
from bci_bench.evaluation.subjects import SourceSubjects, Subjects
from bci_bench.printing import printable
from bci_bench.referee.audit import Procedure
from bci_bench.referee.evaluator import derived_seed
from bci_bench.sandbox.submission import Submission
from bci_bench.tracks.development import ValidationRule, development_note, development_track

_PRINTED_LINES = 20


@opt.takes_request(subjects="the first", limits=True)
def check(
    submission: opt.SubmissionName,
    request: Request,
    folds: opt.Folds = None,
    debug: Annotated[
        bool, typer.Option("--debug", help="Run it unsandboxed in this process, with pdb.")
    ] = False,
    others: opt.Others = "",
) -> None:
    """Audit and cross-validate a submission on training data only."""
    submitted, whole = opt.submission_and_track(submission, request)
    training = development_track(whole, ValidationRule(folds))
    subjects = SourceSubjects(training, request, first_by_default=True, others=others)
    print(development_note(whole))
    if debug:
        raise typer.Exit(0 if _debug(submitted, subjects) else 1)
    limits, seed = request.limits_for(whole), derived_seed(whole.fingerprint, submitted)
    options = ["--folds", str(folds)] if folds else []
    repeat = replace(Repeat.of("check", request, whole), options=options)
    if not _judge(Assignment(submitted, subjects, Procedure(refit=True), limits, seed), repeat):
        raise typer.Exit(1)


@opt.takes_request(limits=True)
def audit(
    submission: opt.SubmissionName,
    request: Request,
    seed: Annotated[
        int | None, typer.Option(min=0, help="A stored audit's seed. Default: a fresh one.")
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Send one sample at a time, and so prove every answer.")
    ] = False,
    others: opt.Others = "",
) -> None:
    """Repeat a submission's audit on the test data, with fresh secret cuts and a second fit."""
    submitted, track = opt.submission_and_track(submission, request)
    subjects = SourceSubjects(track, request, others=others)
    seed = secrets.randbits(32) if seed is None else seed
    procedure = Procedure(strict=strict, refit=True, latency=True)
    options = ["--seed", str(seed), *(["--strict"] if strict else [])]
    repeat = replace(Repeat.of("audit", request, track), options=options)
    work = Assignment(submitted, subjects, procedure, request.limits_for(track), seed)
    has_passed = _judge(work, repeat)
    print(f"\nThe seed was {seed}.")
    if not has_passed:
        raise typer.Exit(1)


def _debug(submission: Submission, subjects: Subjects) -> bool:
    track = subjects.track
    print("Running in this process, with no sandbox and no audit. breakpoint() works.")
    for subject in subjects:
        shown = subject if submission.uses_eog else subject.without_eog()
        others = subjects.others_of(subject, submission)
        folds = others.splits(track, shown)[0].folds
        if not run_in_debugger(submission, others.task(track, shown), folds):
            return False
    print("It did not crash.")
    return True


def _judge(work: Assignment, repeat: Repeat) -> bool:
    """Print each subject's account. Returns whether no verdict was a bad one."""
    submission, subjects, statuses = work.submission, work.subjects, set()
    with Judge() as judge:
        simulated = " (simulated)" if subjects.source.simulated else ""
        sandbox = judge.evaluator(work).sandbox
        print(
            f"{submission.name} on {subjects.track.name}{simulated}; sandbox: {sandbox}", flush=True
        )
        if submission.pretrained_on:
            print(f"Pretrained on: {printable(submission.pretrained_on)}")
        for done in judge.play(work, listening=opt.progress_on):
            statuses.add(done.result.verdict.status)
            print(f"\nsubject {done.subject.name}: {done.result.verdict.status}")
            lines = filter(None, _account(work, done, repeat))
            print(textwrap.indent("\n".join(lines), "  "), flush=True)
    return statuses <= {"ok", "skipped"}


def _account(work: Assignment, done: Evaluation, repeat: Repeat) -> list[str]:
    result, verdict, printed = done.result, done.result.verdict, done.printed
    if verdict.status == "ok":
        lines = account.of_success(done.outcome, work.subjects.track, result.backing)
        lines += _learnt_from(result.others, work.submission)
    else:
        lines = account.of_failure(work.submission.name, verdict)
        lines += [_again(work, done, repeat)] if verdict.status != "skipped" else []
        # A crash's full traceback is in the log too; its own frames are enough here.
        printed = printed.partition("Traceback (most")[0]
    lines += [f"Warning: {warning}" for warning in result.evidence.warnings]
    if printed:
        lines += ["It printed:", *(f"| {line}" for line in printed.splitlines()[-_PRINTED_LINES:])]
    return lines


def _again(work: Assignment, done: Evaluation, repeat: Repeat) -> str:
    line = replace(
        repeat,
        argument=reference_of(work.submission, work.subjects.track),
        subjects=[done.subject.name],
        others=work.subjects.pool_for(work.submission),
    ).line()
    if repeat.verb == "check" and done.result.verdict.details:
        return f"To debug it: {line} --debug"
    return f"To see it again: {line}"


def _learnt_from(names: list[str], submission: Submission) -> list[str]:
    if names:
        return [f"Other subjects that it learnt from: {describe_subjects(names)}."]
    return ["There was no other subject to learn from."] if submission.other_subjects else []
