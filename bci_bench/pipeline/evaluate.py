"""One submission on one subject after another, from the referee's outcome to a result."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Self

import numpy as np

from bci_bench.data.recording import Subject
from bci_bench.data.splits import make_splits
from bci_bench.files import hash_values
from bci_bench.referee.audit import Audit, Outcome, Procedure, Scored
from bci_bench.referee.player import Player
from bci_bench.referee.verdict import Verdict
from bci_bench.results.model import SplitScores, SubmissionInfo
from bci_bench.sandbox.launcher import Launcher, open_launcher
from bci_bench.sandbox.limits import NOT_SANDBOXED, Limits
from bci_bench.sandbox.submission import Submission, registered
from bci_bench.tracks.schema import Track


class Evaluator:
    """Keeps the slow imports warm from one subject to the next. Use it in a `with` block."""

    def __init__(
        self, submission: Submission, track: Track, limits: Limits, hidden: Iterable[Path]
    ) -> None:
        self.submission, self.track, self.limits = submission, track, limits
        self._refusal = submission.refusal(track.kind)
        self._launcher: Launcher | None = None
        if not self._refusal:
            self._launcher = open_launcher(submission, limits, hidden)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._launcher:
            self._launcher.close()

    @property
    def sandbox(self) -> str:
        return self._launcher.sandbox if self._launcher else "not run"

    def shown(self, subject: Subject) -> Subject:
        """The channels that this submission may see."""
        return subject if self.submission.uses_eog else subject.without_eog()

    def audit(
        self, subject: Subject, seed: int, procedure: Procedure, settings: str = ""
    ) -> tuple[Outcome, str]:
        """The outcome, and what the submission printed."""
        if self._refusal:
            return Outcome(verdict=Verdict.of(self._refusal)), ""
        assert self._launcher
        subject = self.shown(subject)
        task, splits = subject.task(self.track), make_splits(self.track, subject)
        player = Player(self._launcher, self.submission, task, self.limits, settings)
        outcome = Audit(player, self.track, splits, seed, procedure).run()
        return outcome, player.log.text()

    def backing(self, outcome: Outcome, strict: bool = False) -> list[str]:
        """How far the headline is backed."""
        if outcome.verdict.status != "ok":
            return [NOT_SANDBOXED] if self.sandbox == NOT_SANDBOXED else []
        marks = {
            "proved" if strict or self.track.kind == "cued" else "sampled": True,
            "cross-validated": all(scored.split.cross_validated for scored in outcome.scored),
            "prefiltered": self.track.data.prefiltered,
            NOT_SANDBOXED: self.sandbox == NOT_SANDBOXED,
        }
        return [mark for mark, applies in marks.items() if applies]


def derived_seed(data_digest: str, submission: Submission) -> int:
    """Repeats exactly, yet no submission can work it out without the test data."""
    return int(hash_values(data_digest, submission.sha256)[:8], 16)


def reference_to(submission: Submission) -> str:
    """How to name the submission on a command line."""
    if registered().get(submission.name) == submission.path:
        return submission.name
    here = Path.cwd()
    inside = submission.path.is_relative_to(here)
    return str(submission.path.relative_to(here) if inside else submission.path)


def describe_submission(
    submission: Submission, reference: str, track: Track, settings: str
) -> SubmissionInfo:
    return SubmissionInfo(
        name=submission.name,
        summary=submission.summary,
        source=submission.source,
        path=str(submission.path),
        reference=reference,
        sha256=submission.sha256,
        uses_eog=submission.uses_eog,
        reproduces=submission.reproduced_rows(track.name),
        settings=settings,
    )


def split_scores(scored: Sequence[Scored]) -> list[SplitScores]:
    return [
        SplitScores(name=s.split.name, cross_validated=s.split.cross_validated, metrics=s.metrics)
        for s in scored
    ]


def split_arrays(scored: Sequence[Scored]) -> dict[str, np.ndarray]:
    return {f"{s.split.name}/{name}": array for s in scored for name, array in s.arrays.items()}
