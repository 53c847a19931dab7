"""One submission on one subject. Every result, stored or not, is made here."""

import time
from dataclasses import dataclass
from functools import partial

import numpy as np

from bci_bench.data.recording import Subject
from bci_bench.referee.audit import Outcome, Procedure, Scored
from bci_bench.referee.evaluator import Evaluator, Others
from bci_bench.referee.progress import Listener
from bci_bench.results.describing import describe_submission, provenance_of, split_scores
from bci_bench.results.model import Result


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The `outcome` also has every answer, and `printed` is the submission's output."""

    result: Result
    outcome: Outcome
    printed: str


def evaluate_subject(
    evaluator: Evaluator,
    subject: Subject,
    others: Others,
    procedure: Procedure,
    seed: int,
    settings: str = "",
    listener: Listener | None = None,
) -> Evaluation:
    track, began = evaluator.track, time.perf_counter()
    outcome, printed = evaluator.audit(subject, seed, procedure, settings, others, listener)
    result = Result(
        track=track.name,
        subject=subject.name,
        submission=describe_submission(evaluator.submission, track, settings),
        task=evaluator.shown(subject).task(track),
        provenance=provenance_of(track, outcome, seed, evaluator.sandbox, evaluator.limits),
        verdict=outcome.verdict,
        command="",
        backing=evaluator.backing(outcome, subject, others, procedure.strict),
        splits=split_scores(outcome.scored),
        evidence=outcome.evidence,
        timing=outcome.timing,
        insights=outcome.insights,
        data_notes=list(subject.notes),
        others=[other.name for other in others.subjects],
        seconds=round(time.perf_counter() - began, 2),
        derive_arrays=partial(_all_arrays, outcome.scored),
    )
    return Evaluation(result, outcome, printed)


def _all_arrays(scored: list[Scored]) -> dict[str, np.ndarray]:
    return {f"{s.split.name}/{name}": array for s in scored for name, array in s.arrays.items()}
