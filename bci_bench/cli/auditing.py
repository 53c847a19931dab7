"""`check` for contributors and `audit` for reviewers. Both exit 1 on a bad verdict."""

import secrets
import textwrap
from collections.abc import Callable
from typing import Annotated

import typer

from bci_bench.cli import account
from bci_bench.cli import options as opt
from bci_bench.evaluation.entrants import find_for
from bci_bench.evaluation.evaluating import evaluate_subject
from bci_bench.evaluation.progress import ProgressLine
from bci_bench.evaluation.request import Request, command_line, describe_subjects
from bci_bench.evaluation.subjects import OtherSubjects, Subjects
from bci_bench.printing import printable
from bci_bench.referee.audit import Procedure
from bci_bench.referee.debugger import debug as run_in_debugger
from bci_bench.referee.evaluator import Evaluator, derived_seed
from bci_bench.referee.verdict import Verdict
from bci_bench.sandbox.submission import Submission, find_submission, read_submission, reference_to
from bci_bench.tracks.development import ValidationRule, development_note, development_track
from bci_bench.tracks.schema import Track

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
    submitted, whole = _submission_and_track(submission, request)
    subjects = Subjects(
        development_track(whole, ValidationRule(folds)), request, first_by_default=True
    )
    other_subjects = OtherSubjects(subjects, submitted, others)
    print(development_note(whole))
    if debug:
        raise typer.Exit(0 if _debug(submitted, subjects, other_subjects) else 1)

    def again(subject: str, verdict: Verdict) -> str:
        words = [
            "check",
            reference_to(submitted),
            "--track",
            whole.reference,
            "--subjects",
            subject,
        ]
        words += [
            *(["--folds", str(folds)] if folds else []),
            *_others(other_subjects),
            *request.data_option,
        ]
        if verdict.details:
            return f"To debug it: {command_line(*words, '--debug')}"
        return f"To see it again: {command_line(*words)}"

    seed = derived_seed(whole.fingerprint, submitted)
    _judge(submitted, subjects, other_subjects, request, seed, Procedure(refit=True), again)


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
    submitted, chosen = _submission_and_track(submission, request)
    subjects, drawn = Subjects(chosen, request), secrets.randbits(32) if seed is None else seed
    other_subjects = OtherSubjects(subjects, submitted, others)

    def again(subject: str, _: Verdict) -> str:
        words = [
            "audit",
            reference_to(submitted),
            "--track",
            chosen.reference,
            "--subjects",
            subject,
        ]
        words += [
            "--seed",
            str(drawn),
            *(["--strict"] if strict else []),
            *_others(other_subjects),
            *request.data_option,
        ]
        return f"To see it again: {command_line(*words)}"

    procedure = Procedure(strict=strict, refit=True, latency=True)
    _judge(submitted, subjects, other_subjects, request, drawn, procedure, again)


def _submission_and_track(reference: str, request: Request) -> tuple[Submission, Track]:
    """With no track named, the demo of the submission's kind."""
    if request.tracks:
        track = opt.one_track(request)
        return read_submission(find_for(track, reference)), track
    submission = read_submission(find_submission(reference))
    return submission, opt.one_track(request, f"demo-{submission.kinds[0]}")


def _others(other_subjects: OtherSubjects) -> list[str]:
    return ["--others", describe_subjects(other_subjects.names)] if other_subjects.names else []


def _debug(submission: Submission, subjects: Subjects, other_subjects: OtherSubjects) -> bool:
    track = subjects.track
    print("Running in this process, with no sandbox and no audit. breakpoint() works.")
    for subject in subjects:
        shown, others = (
            subject if submission.uses_eog else subject.without_eog(),
            other_subjects.of(subject),
        )
        folds = others.splits(track, shown)[0].folds
        if not run_in_debugger(submission, others.task(track, shown), folds):
            return False
    print("It did not crash.")
    return True


def _judge(
    submission: Submission,
    subjects: Subjects,
    other_subjects: OtherSubjects,
    request: Request,
    seed: int,
    procedure: Procedure,
    again: Callable[[str, Verdict], str],
) -> None:
    track, statuses = subjects.track, []
    limits = request.limits_for(track)
    with Evaluator(submission, track, limits, other_subjects.hidden) as evaluator:
        simulated = " (simulated)" if subjects.source.simulated else ""
        print(
            f"{submission.name} on {track.name}{simulated}; sandbox: {evaluator.sandbox}",
            flush=True,
        )
        if submission.pretrained_on:
            print(f"Pretrained on: {printable(submission.pretrained_on)}")
        for subject in subjects:
            with ProgressLine(f"subject {subject.name}") as progress:
                progress("reading the other subjects")
                done = evaluate_subject(
                    evaluator,
                    subject,
                    other_subjects.of(subject),
                    procedure,
                    seed,
                    listener=progress,
                )
            result, outcome, printed = done.result, done.outcome, done.printed
            verdict = result.verdict
            statuses.append(verdict.status)
            if verdict.status == "ok":
                lines = account.of_success(outcome, track, result.backing)
                lines += _learnt_from(result.others, submission)
            else:
                lines = account.of_failure(submission.name, verdict)
                lines += [again(subject.name, verdict)] if verdict.status != "skipped" else []
            lines += [f"Warning: {warning}" for warning in outcome.evidence.warnings]
            # A crash's full traceback is in the log too; its own frames are enough here.
            own = printed if verdict.status == "ok" else printed.partition("Traceback (most")[0]
            if own:
                lines += ["It printed:", *(f"| {x}" for x in own.splitlines()[-_PRINTED_LINES:])]
            print(f"\nsubject {subject.name}: {verdict.status}")
            print(textwrap.indent("\n".join(filter(None, lines)), "  "), flush=True)
    if procedure.latency:
        print(f"\nThe seed was {seed}.")
    if any(status not in ("ok", "skipped") for status in statuses):
        raise typer.Exit(1)


def _learnt_from(names: list[str], submission: Submission) -> list[str]:
    if names:
        return [f"Other subjects that it learnt from: {describe_subjects(names)}."]
    return ["There was no other subject to learn from."] if submission.other_subjects else []
