"""From a submission and the referee's scores to the parts of a stored result."""

from collections.abc import Sequence

import numpy as np

from bci_bench.referee.audit import Scored
from bci_bench.results.model import SplitScores, SubmissionInfo
from bci_bench.sandbox.submission import Submission
from bci_bench.tracks.schema import Track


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
        other_subjects=submission.other_subjects,
        pretrained_on=submission.pretrained_on,
        files=submission.files,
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
