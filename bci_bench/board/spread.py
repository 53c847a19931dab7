"""How scores vary over subjects. All of it comes from the subjects' own scores."""

import numpy as np
import scipy

from bci_bench.board.comparing import Holder
from bci_bench.board.references import Reference
from bci_bench.board.rows import SubmissionRow
from bci_bench.protocol import FloatArray
from bci_bench.scoring.intervals import ALPHA
from bci_bench.scoring.metrics import METRICS


def subject_scores(holder: Holder, metric: str) -> dict[str, float]:
    """A published row has one score for each subject, or none at all."""
    return holder.subjects if isinstance(holder, Reference) else holder.by_subject(metric)


def standard_deviation(holder: Holder, metric: str) -> float | None:
    scores = list(subject_scores(holder, metric).values())
    return float(np.std(scores, ddof=1)) if len(scores) > 1 else None


def student_interval(values: FloatArray) -> FloatArray:
    """The 95% interval of a mean. values: (n_subjects, ...), two or more; returns (2, ...)."""
    n, mean = len(values), values.mean(axis=0)
    reach = scipy.stats.t.isf(ALPHA / 2, n - 1) * values.std(axis=0, ddof=1) / np.sqrt(n)
    return np.array([mean - reach, mean + reach])


def course_band(row: SubmissionRow) -> FloatArray | None:
    """The 95% interval of the mean course at each time, (2, n_times). One subject has none."""
    if len(row.courses) < 2:
        return None
    lowest = METRICS[row.track.way.followed].lowest
    return np.clip(student_interval(np.array(row.courses)), lowest, 1)
