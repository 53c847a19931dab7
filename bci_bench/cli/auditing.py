"""`check` for contributors and `audit` for reviewers. Both exit 1 on a bad verdict."""

import secrets
import textwrap
from collections.abc import Callable
from typing import Annotated

import typer

from bci_bench.cli import options as opt
from bci_bench.cli.loading import Cohort
from bci_bench.data.splits import make_splits
from bci_bench.pipeline.evaluate import Evaluator, derived_seed, reference_to, split_scores
from bci_bench.pipeline.request import Request, command_line
from bci_bench.referee.audit import Outcome, Procedure
from bci_bench.referee.debugger import debug as run_in_debugger
from bci_bench.referee.verdict import Verdict
from bci_bench.results.model import headline_splits, mean_by_metric
from bci_bench.sandbox.submission import Submission, find_submission, read_submission
from bci_bench.scoring.nulls import chance_level
from bci_bench.tracks.development import Validation, development_note, development_track

_PRINTED_LINES = 20


@opt.takes_request(subjects="the first", limits=True)
def check(
    submission: opt.SubmissionName,
    request: Request,
    folds: opt.Folds = None,
    debug: Annotated[
        bool, typer.Option("--debug", help="Run it unsandboxed in this process, with pdb.")
    ] = False,
) -> None:
    """Audit and cross-validate a submission on training data only."""
    entry = read_submission(find_submission(submission))
    whole = opt.one_track(request, f"demo-{entry.kinds[0]}")
    cohort = Cohort(development_track(whole, Validation(folds)), request, first_by_default=True)
    print(development_note(whole))
    if debug:
        raise typer.Exit(0 if _debug(entry, cohort) else 1)

    def again(subject: str, verdict: Verdict) -> str:
        words = ["check", reference_to(entry), "--track", whole.reference, "--subjects", subject]
        words += [*(["--folds", str(folds)] if folds else []), *request.data_option]
        if verdict.details:
            return f"To debug it: {command_line(*words, '--debug')}"
        return f"To see it again: {command_line(*words)}"

    seed = derived_seed(whole.fingerprint, entry)
    _judge(entry, cohort, request, seed, Procedure(refit=True), again)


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
) -> None:
    """Repeat a submission's audit on the test data, with fresh secret cuts and a second fit."""
    entry = read_submission(find_submission(submission))
    chosen = opt.one_track(request, f"demo-{entry.kinds[0]}")
    cohort, drawn = Cohort(chosen, request), secrets.randbits(32) if seed is None else seed

    def again(subject: str, _: Verdict) -> str:
        words = ["audit", reference_to(entry), "--track", chosen.reference, "--subjects", subject]
        words += ["--seed", str(drawn), *["--strict"] * strict, *request.data_option]
        return f"To see it again: {command_line(*words)}"

    procedure = Procedure(strict=strict, refit=True, latency=True)
    _judge(entry, cohort, request, drawn, procedure, again)


def _debug(submission: Submission, cohort: Cohort) -> bool:
    track = cohort.source.track
    print("Running in this process, with no sandbox and no audit. breakpoint() works.")
    for subject in cohort:
        shown = subject if submission.uses_eog else subject.without_eog()
        if not run_in_debugger(submission, shown.task(track), make_splits(track, shown)[0].folds):
            return False
    print("It did not crash.")
    return True


def _judge(
    submission: Submission,
    cohort: Cohort,
    request: Request,
    seed: int,
    procedure: Procedure,
    again: Callable[[str, Verdict], str],
) -> None:
    track, statuses = cohort.source.track, []
    with Evaluator(submission, track, request.limits, cohort.hidden) as evaluator:
        simulated = " (simulated)" if cohort.source.simulated else ""
        print(f"{submission.name} on {track.name}{simulated}; sandbox: {evaluator.sandbox}")
        for subject in cohort:
            outcome, printed = evaluator.audit(subject, seed, procedure)
            verdict = outcome.verdict
            statuses.append(verdict.status)
            if verdict.status == "ok":
                backing = evaluator.backing(outcome, subject, strict=procedure.strict)
                lines = _account(outcome, track.score.metric, backing)
            else:
                lines = [
                    f"{submission.name} {_as_sentence(verdict)}",
                    verdict.details,
                    verdict.advice,
                ]
                lines += [again(subject.name, verdict)] if verdict.status != "skipped" else []
            # A crash's full traceback is in the log too; its own frames are enough here.
            own = printed.partition("Traceback (most recent")[0] if verdict.details else printed
            if own:
                lines += ["It printed:", *(f"| {x}" for x in own.splitlines()[-_PRINTED_LINES:])]
            print(f"\nsubject {subject.name}: {verdict.status}")
            print(textwrap.indent("\n".join(filter(None, lines)), "  "), flush=True)
    if procedure.latency:
        print(f"\nThe seed was {seed}.")
    if any(status not in ("ok", "skipped") for status in statuses):
        raise typer.Exit(1)


def _as_sentence(verdict: Verdict) -> str:
    reason = f"is skipped: {verdict.reason}" if verdict.status == "skipped" else verdict.reason
    return reason if reason.endswith((".", "?")) else f"{reason}."


def _account(outcome: Outcome, metric: str, backing: list[str]) -> list[str]:
    evidence, timing, scored = outcome.evidence, outcome.timing, outcome.scored
    headline = headline_splits(split_scores(scored))
    score = f"{metric} {mean_by_metric(split.metrics for split in headline)[metric]:.6f}"
    if len(scored) > 1:
        score += f", the mean of {len(headline)} session pairs"
    elif "peak_time" in scored[0].metrics:
        chance = chance_level(scored[0].arrays["null_peaks"])
        score += f" at {scored[0].metrics['peak_time']:.2f} s; chance reaches {chance:.2f}"
    counted = f"{evidence.proved_answers:,} of {evidence.answers:,} answers"
    if evidence.proved_answers == evidence.answers:
        proof = f"Proved causal: all {evidence.answers:,} answers."
    elif "proved" in backing:
        proof = f"Proved causal: {counted}, every trial's peak among them. The rest is sampled."
    else:
        proof = f"Proved causal: {counted}, chosen at random. The score is sampled."
    lines = [
        f"{score} ({', '.join(backing)})",
        proof,
        f"Forgiven: {evidence.forgiven_flips} isolated flips." if evidence.forgiven_flips else "",
        f"Control: {evidence.control}",
        f"Training repeats, and took {timing.fit:.2f} s.",
        f"It answers at {timing.signal / timing.compute:,.0f} times real time.",
    ]
    if timing.latency_median is not None and timing.latency_worst is not None:
        lines.append(
            f"Latency for 40 ms blocks: median {1000 * timing.latency_median:.2f} ms, "
            f"worst {1000 * timing.latency_worst:.2f} ms."
        )
    return lines
