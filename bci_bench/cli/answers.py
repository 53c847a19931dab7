"""`score` and `export`: answers as CSV files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer
from tabulate import tabulate

from bci_bench.cli import options as opt
from bci_bench.errors import InputError
from bci_bench.evaluation.evaluating import Assignment, Judge
from bci_bench.evaluation.lookup import look_up
from bci_bench.evaluation.request import Request
from bci_bench.evaluation.subjects import SourceSubjects
from bci_bench.protocol import FloatArray
from bci_bench.referee.audit import Procedure
from bci_bench.results import answers
from bci_bench.ways.table import METRIC_NAMES
from bci_bench.workspace import outside
from bci_bench.workspace.ownership import claim
from bci_bench.workspace.resolving import board_lineup

_SHOWN = (*METRIC_NAMES, "peak_time")


@opt.takes_request(subjects="those in the file")
def score(
    file: Annotated[Path, typer.Argument(help="CSV: an id, then scores or a label, a sample.")],
    request: Request,
) -> None:
    """Score answers that were made elsewhere. They are marked "not audited", and never ranked."""
    chosen = opt.one_track(request)
    answers.require_whole_runs(chosen)
    lineup, given = board_lineup(request, chosen, []), answers.AnswersFile(file, chosen)
    if not request.subjects:
        lineup.subjects = given.subjects_among(lineup.subjects)
    lock = claim(request.results_folder)
    try:
        scores = outside.score_file(lineup, file, given, request.offline)
        outside.republish(request, lineup)
    finally:
        lock.release()
    shown = [metric for metric in scores["all"] if metric.startswith((chosen.way.score, *_SHOWN))]
    rows = [[subject, *map(metrics.get, shown)] for subject, metrics in scores.items()]
    print(f"{file.name} on {chosen.name}: not audited, so never ranked.\n")
    print(tabulate(rows, ["subject", *shown], floatfmt=".6f", missingval="never occurs"))
    print(f"\nShown apart on {request.results / chosen.name / 'index.html'}")


@opt.takes_request(limits=True)
def export(
    submission: opt.SubmissionName,
    request: Request,
    out: Annotated[Path, typer.Option(dir_okay=False, help="The CSV file to write.")],
    labels: Annotated[
        bool, typer.Option("--labels", help="One class a sample, from 1, instead of scores.")
    ] = False,
    others: opt.Others = "",
) -> None:
    """Write a submission's answers on the test runs, in the format that `score` reads."""
    chosen = opt.one_track(request)
    submitted = look_up(submission, chosen)
    answers.require_whole_runs(chosen)
    if labels and chosen.kind == "events":
        raise InputError("Events overlap, so a sample has no one label. Drop --labels.")
    subjects = SourceSubjects(chosen, request, others=others)
    work = Assignment(submitted, subjects, Procedure(control=False), request.limits_for(chosen))

    def played(judge: Judge) -> Iterator[tuple[str, FloatArray]]:
        for evaluation in judge.play(work, listening=opt.progress_on):
            subject, outcome = evaluation.subject, evaluation.outcome
            if outcome.verdict.status != "ok":
                verdict = outcome.verdict
                typer.echo(f"Subject {subject.name}: {verdict.status}: {verdict.reason}", err=True)
                raise typer.Exit(1)
            for run, scores in zip(outcome.scored[0].split.test, outcome.answers, strict=True):
                yield answers.id_prefix(subject, run), scores

    with Judge() as judge:
        answers.write_answers(out, chosen, played(judge), labels)
    print(f"Written to {out}")
