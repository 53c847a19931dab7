"""`fit`: audit a submission on training data, train it, and save it. A bad verdict exits 1."""

import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bci_bench.cli import account
from bci_bench.cli import options as opt
from bci_bench.errors import InputError
from bci_bench.evaluation.evaluating import Assignment, Judge
from bci_bench.evaluation.lookup import reference_of
from bci_bench.evaluation.repeating import Repeat
from bci_bench.evaluation.request import Request, describe_subjects
from bci_bench.evaluation.subjects import SourceSubjects
from bci_bench.live.file import Description, require_place_for
from bci_bench.printing import printable
from bci_bench.referee.audit import Procedure
from bci_bench.referee.evaluator import derived_seed
from bci_bench.tracks.development import ValidationRule, development_note, development_track


@opt.takes_request(subjects="the first", limits=True)
def fit(
    submission: opt.SubmissionName,
    request: Request,
    out: Annotated[Path, typer.Option(help="The file to write, such as s4.decoder.")],
    everything: Annotated[
        bool, typer.Option("--all", help="Train on every labelled run, the test runs too.")
    ] = False,
    folds: opt.Folds = None,
    others: opt.Others = "",
) -> None:
    """Audit a submission on one subject's training data, train it, and save it for live use.

    After the audit, its code runs in this process, with no sandbox.
    """
    from bci_bench.live.fitting import fit_and_save

    require_place_for(out)
    submitted, whole = opt.submission_and_track(submission, request)
    training = development_track(whole, ValidationRule(folds))
    subjects = SourceSubjects(training, request, first_by_default=True, others=others)
    if len(subjects.names) > 1:
        raise InputError("A decoder is fitted for one subject. Run fit once for each.")
    print(f"Auditing {submitted.name}. {development_note(whole)}", flush=True)
    limits, seed = request.limits_for(whole), derived_seed(whole.fingerprint, submitted)
    work = Assignment(submitted, subjects, Procedure(refit=True), limits, seed)
    with Judge() as judge:
        [done] = judge.play(work, listening=opt.progress_on)
    subject, audit = done.subject, done.result
    print(f"subject {subject.name}: {audit.verdict.status}")
    if audit.verdict.status != "ok":
        _show([*account.of_failure(submitted.name, audit.verdict), "Nothing is saved."])
        raise typer.Exit(1)
    _show(account.of_success(done.outcome, training, audit.backing)[:1])
    _show([f"Warning: {warning}" for warning in audit.evidence.warnings])

    if everything:
        subjects = SourceSubjects(whole, request, first_by_default=True, others=others)
        subject = subjects.read(subject.name)
        labelled = [run for run in subject.recordings if len(run.cues) or run.targets.size]
        subject = replace(subject, recordings=tuple(labelled))
    options = [*(["--all"] if everything else []), *(["--folds", str(folds)] if folds else [])]
    command = replace(
        Repeat.of("fit", request, whole),
        argument=reference_of(submitted, whole),
        subjects=[subject.name],
        options=[*options, "--out", out.name],
        others=subjects.pool_for(submitted),
    ).line()
    with opt.progress_on(subject.name) as progress:
        progress("fitting the decoder to save")
        lent = subjects.others_of(subject, submitted).subjects
        about = fit_and_save(submitted, whole, subject, lent, audit, out, command)
    print(f"Saved as {out}: {described(about)}")


def described(about: Description) -> str:
    task = about.task
    beside = f", and on subjects {describe_subjects(about.others)}" if about.others else ""
    cues = f" Cues: {', '.join(about.markers)}." if task.kind == "cued" else ""
    lines = [
        f"{about.name}, for subject {task.subject} of {about.track}",
        f"  Trained on {about.trained_on}{beside}.",
        f"  Takes {len(task.ch_names)} channels at {task.sfreq:g} Hz, of about "
        f"{about.microvolts:.2g} microvolts. Outputs: {', '.join(task.outputs)}.{cues}",
        f"  Audit on training data: {about.verdict} ({', '.join(about.backing)}).",
    ]
    return printable("\n".join(lines))


def _show(lines: list[str]) -> None:
    for line in filter(None, lines):
        print(textwrap.indent(line, "  "), flush=True)
