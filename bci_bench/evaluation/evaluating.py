"""The one loop over subjects. Every result, stored or not, is made here."""

import atexit
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cache, partial
from typing import Self

import numpy as np

from bci_bench.data.recording import Subject
from bci_bench.evaluation.subjects import Subjects
from bci_bench.referee.audit import Outcome, Procedure
from bci_bench.referee.evaluator import Evaluator, derived_seed
from bci_bench.referee.progress import Listener
from bci_bench.results.describing import describe_submission, provenance_of, split_scores
from bci_bench.results.model import Result
from bci_bench.sandbox.launcher import ForkServers
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.submission import Submission
from bci_bench.ways.way import Scored

Listening = Callable[[str], AbstractContextManager[Listener | None]]
"""Gives whoever follows the work on the subject of that name."""


@dataclass(frozen=True, eq=False)
class Assignment:
    """A submission on the subjects of a track. With no `seed`, each subject's is derived."""

    submission: Submission
    subjects: Subjects
    procedure: Procedure
    limits: Limits
    seed: int | None = None
    settings: str = ""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The `outcome` also has every answer, and `printed` is the submission's output."""

    subject: Subject
    result: Result
    outcome: Outcome
    printed: str


class Judge:
    """Keeps the last submission's processes, since its own imports can take many seconds.

    Use it in a `with` block, or `dismiss` them.
    """

    def __init__(self) -> None:
        self._open: tuple[object, Subjects, Evaluator] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.dismiss()

    def play(
        self,
        assignment: Assignment,
        only: Iterable[Subject] | None = None,
        listening: Listening = lambda name: nullcontext(),
    ) -> Iterator[Evaluation]:
        """On each of its subjects in turn, or `only` on these."""
        evaluator = self.evaluator(assignment)
        for subject in assignment.subjects if only is None else only:
            with listening(subject.name) as listener:
                evaluation = _evaluate(evaluator, assignment, subject, listener)
            yield evaluation

    def evaluator(self, assignment: Assignment) -> Evaluator:
        submission, subjects, limits = assignment.submission, assignment.subjects, assignment.limits
        key = submission.path, submission.sha256, id(submission.build), limits
        if not self._open or self._open[:2] != (key, subjects):
            self.dismiss()
            hidden = subjects.hidden_from(submission)
            evaluator = Evaluator(submission, subjects.track, limits, hidden, fork_servers())
            self._open = key, subjects, evaluator
        return self._open[2]

    def dismiss(self) -> None:
        """End the last submission's processes."""
        if self._open:
            (_, subjects, evaluator), self._open = self._open, None
            subjects.let_go()
            evaluator.close()


@cache
def fork_servers() -> ForkServers:
    """They start when a file is first played, and spare later ones the imports."""
    servers = ForkServers()
    atexit.register(servers.close)
    return servers


def _evaluate(
    evaluator: Evaluator, assignment: Assignment, subject: Subject, listener: Listener | None
) -> Evaluation:
    submission, track, seed = assignment.submission, evaluator.track, assignment.seed
    procedure, settings = assignment.procedure, assignment.settings
    if seed is None:
        seed = derived_seed(assignment.subjects.digest(subject.name), submission)
    if listener and assignment.subjects.pool_for(submission):
        listener("reading the other subjects", None)
    others, began = assignment.subjects.others_of(subject, submission), time.perf_counter()
    outcome, printed = evaluator.audit(subject, seed, procedure, settings, others, listener)
    result = Result(
        track=track.name,
        subject=subject.name,
        submission=describe_submission(submission, track, settings),
        task=evaluator.shown(subject).task(track),
        provenance=provenance_of(track, outcome, seed, evaluator.sandbox, evaluator.limits),
        verdict=outcome.verdict,
        command="",
        backing=evaluator.backing(outcome, subject, others, procedure.strict),
        splits=split_scores(outcome.scored),
        evidence=outcome.evidence,
        timing=outcome.timing,
        insights=outcome.insights,
        data_notes=[*subject.notes, *outcome.notes],
        others=[other.name for other in others.subjects],
        seconds=round(time.perf_counter() - began, 2),
        derive_arrays=partial(_all_arrays, outcome.scored),
    )
    return Evaluation(subject, result, outcome, printed)


def _all_arrays(scored: list[Scored]) -> dict[str, np.ndarray]:
    return {f"{s.split.name}/{name}": array for s in scored for name, array in s.arrays.items()}
