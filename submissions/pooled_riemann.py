"""Band covariances through the trial, learnt from other subjects and from the subject's own runs.

Every session is recentred on its own mean, and the test day on a running one, so that all can be
pooled. The others together count as a fixed number of trials: they decide while the subject has
few labels or none, and give way as it has more. They are also seen in a mirror, which keeps what
left and right have in common in all heads and drops the quirks of each.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from bci_bench.blocks.cue_locked import BANDS, CueLocked, instants
from bci_bench.blocks.filters import Band
from bci_bench.blocks.insights import curve, relative
from bci_bench.blocks.mirror import mirror_image
from bci_bench.blocks.pooled import Pieces, PooledRidge, common_components
from bci_bench.blocks.spatial import Spatial
from bci_bench.blocks.stream import Chain
from bci_bench.blocks.trials import all_labels
from bci_bench.protocol import Decoder, Insight, Run, Skip, Task

KINDS = ("cued",)
OTHER_SUBJECTS = True


def build(
    task: Task,
    others: float = 80,  # how many of the subject's own trials all the others count as
    mirror: bool = True,
    recency: float = 0.5,  # a training session's weight, against the one after it
    memory: float | None = 80,  # trials in the running reference; None: no adapting
    bands: Sequence[Band] = BANDS,
    components: int = 16,  # most spatial components
    onset: float = 0.5,  # seconds after the cue from which the rhythms count
    smoothness: float = 1.5,  # seconds over which the weights may change
    shrinkage: float = 0.1,
    penalty: float = 2.0,
    step: float = 0.5,  # seconds in a piece, and between answers
) -> Decoder:
    ends = instants(task, step)
    view = Pieces(task.sfreq, bands, ends, memory=memory, shrinkage=shrinkage)
    model = PooledRidge(len(task.outputs), ends / task.sfreq, onset, smoothness, penalty)
    band = float(np.min(bands)), float(np.max(bands))
    return PooledRiemann(task, view, model, band, components, others, mirror, recency)


class PooledRiemann(CueLocked):
    def __init__(
        self,
        task: Task,
        view: Pieces,
        model: PooledRidge,
        band: Band,
        components: int,
        others: float,
        mirror: bool,
        recency: float,
    ) -> None:
        super().__init__(task, [view], [model], view.ends, Chain())
        self.view, self.model, self.band, self.components = view, model, band, components
        self.others, self.recency = others, recency
        self.image = mirror_image(task) if mirror else None

    def _is_own(self, run: Run) -> bool:
        return run.subject in ("", self.task.subject)

    def _sessions(self, runs: list[Run]) -> list[tuple[list[Run], float]]:
        """Each session's runs and the weight of one of its trials. The subject's own come last."""
        own: list[tuple[list[Run], float]] = []
        theirs = []
        for _, its_runs in groupby(runs, lambda run: run.subject):
            days = [list(day) for _, day in groupby(its_runs, lambda run: run.session)]
            weights = self.recency ** np.arange(len(days))[::-1]
            if self._is_own(days[0][0]):
                own += zip(days, weights, strict=True)
            else:  # each other subject counts alike
                sizes = [sum(len(run.cues) for run in day) for day in days]
                theirs.append((days, weights / (weights @ sizes)))
        return [
            (day, weight * self.others / len(theirs))
            for days, weights in theirs
            for day, weight in zip(days, weights, strict=True)
        ] + own

    def fit(self, runs: list[Run]) -> None:
        runs = [run for run in runs if len(run.cues) and (self.others or self._is_own(run))]
        if not runs:
            raise Skip("with others=0 it has no trial to learn from")
        all_labels(runs)
        opposite = self.image[0] if self.image else np.arange(len(self.task.ch_names))
        axes, signs = common_components(
            runs, self.task.sfreq, self.band, self.ends[-1], self.components, opposite
        )
        self.spatial = Spatial(axes)
        mirror = (self.view.mirror_signs(signs), self.image[1]) if self.image else None
        for day, weight in self._sessions(runs):
            own = self._is_own(day[0])
            # The last session starts the test day's reference. Another head's soon gives way.
            features = self.view.session(day, self.spatial, trust=4 if own else 0.25)
            labels = np.concatenate([run.labels for run in day])
            self.model.add(features, labels, weight, None if own else mirror)
        self.model.solve()
        self.start_run()

    def explain(self) -> list[Insight]:
        last = self.model.coefficients[-1]
        by_band = last.reshape(*last.shape[:2], len(self.view.bank.blocks), -1)
        sizes = relative(np.sqrt(np.sum(by_band**2, axis=(0, 3)))).T
        lines = {f"{hz:g} Hz": s for hz, s in zip(self.view.bank.frequencies, sizes, strict=True)}
        title, times = "Weight of each band through the trial", self.ends / self.task.sfreq
        return [curve(title, times, "Time from the cue (s)", "Weight (relative)", lines)]
