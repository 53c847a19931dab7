"""Trial features and a classifier for learning from many subjects, one session at a time."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from bci_bench.blocks.adaptive import RunningReference, View, gentle_bank, loaded, tangent_vectors
from bci_bench.blocks.filters import Band, BandPass
from bci_bench.blocks.stream import Chain, Stream
from bci_bench.protocol import FloatArray, IntArray, Run

SETTLING = 1.0  # seconds of signal before the cue that a training trial's filters get
MOST_TRIALS = 300  # that the spatial components are found from


def _filtered_trial(stream: Stream, run: Run, cue: int, length: int, sfreq: float) -> FloatArray:
    first = max(0, cue - round(SETTLING * sfreq))
    return stream.whole(run.signal[:, first : cue + length])[:, cue - first :]


def common_components(
    runs: Sequence[Run], sfreq: float, band: Band, length: int, count: int, opposite: IntArray
) -> tuple[FloatArray, FloatArray]:
    """The strongest spatial components of everybody's trials, and their signs in a mirror.

    `opposite` gives each channel's mirror image. Returns (count, n_channels) and (count,).
    """
    trials = [(run, cue) for run in runs for cue in run.cues]
    bandpass, total = BandPass(sfreq, *band, order=2), np.zeros((len(opposite),) * 2)
    for run, cue in trials[:: 1 + len(trials) // MOST_TRIALS]:
        rows = _filtered_trial(bandpass, run, cue, length, sfreq)
        # As correlations, so that no noisy channel or loud subject decides.
        rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-6
        total += rows @ rows.T
    mirror = np.eye(len(opposite))[opposite]
    # The nudge keeps an even and an odd component of equal strength from mixing.
    axes = np.linalg.eigh(total + mirror @ total @ mirror + 1e-6 * mirror)[1].T[-count:]
    return axes, np.sign(np.sum(axes * axes[:, opposite], axis=1))


class Pieces(View):
    """A view of a trial: each band's covariance between two answers, as a tangent vector.

    Unlike one covariance since the cue, pieces keep the course of the trial. Their logarithms keep
    one burst from outweighing the rest.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    bands : list of (low, high)
        The edges of each band, in Hz.
    ends : ndarray of int, shape (n_steps,)
        When it answers, in samples since the cue.
    memory : float or None
        About how many trials the running reference averages. None keeps it fixed.
    shrinkage : float
        From 0 to 1: how far each whitened covariance is pulled towards the identity.
    """

    def __init__(
        self,
        sfreq: float,
        bands: Sequence[Band],
        ends: IntArray,
        *,
        memory: float | None,
        shrinkage: float,
    ) -> None:
        super().__init__(gentle_bank(sfreq, bands), ends, 1e-3, memory)
        self.sfreq, self.shrinkage = sfreq, shrinkage

    def _moments(self, trial: FloatArray, count: int | None = None) -> FloatArray:
        pieces = np.split(trial, self.ends, axis=2)[:-1][:count]
        return np.array([piece @ piece.mT / piece.shape[2] for piece in pieces])

    def _vectors(self, moments: FloatArray) -> FloatArray:
        whitener = self.reference.whitener
        vectors = tangent_vectors(whitener @ moments @ whitener, self.shrinkage)
        return vectors.reshape(len(moments), -1)

    def features(self, trial: FloatArray, steps: slice) -> FloatArray:
        """Returns (n_pieces, n_features), for all pieces up to the last of `steps`."""
        return self._vectors(self._moments(trial, steps.stop))

    def session(self, runs: Sequence[Run], spatial: Stream, trust: float) -> FloatArray:
        """(n_trials, n_pieces, n_features) at the session's own mean, where the reference stays."""
        stream = Chain(spatial, self.bank)
        moments = np.array(
            [
                self._moments(self.split(_filtered_trial(stream, r, c, self.ends[-1], self.sfreq)))
                for r in runs
                for c in r.cues
            ]
        )
        covariances = loaded(moments.mean(axis=1), self.load)
        self.reference = RunningReference(covariances, self.memory or np.inf, trust)
        return np.array([self._vectors(trial) for trial in moments])

    def mirror_signs(self, signs: FloatArray) -> FloatArray:
        """What a mirror multiplies each feature by, given that for each row of the signal."""
        return np.tile(np.outer(signs, signs)[np.triu_indices(len(signs))], len(self.bank.blocks))


class PooledRidge:
    """A ridge classifier on the `Pieces` so far, learnt from one session at a time.

    Call `add` for each session, and then `solve`. The covariance is taken as a Kronecker product of
    one over pieces and one over features, which keeps time and memory small.

    Parameters
    ----------
    n_classes : int
        How many the task has.
    times : ndarray, shape (n_pieces,)
        When each piece ends, in seconds from the cue.
    onset : float
        Pieces that end by so many seconds do not count.
    smoothness : float
        The seconds over which the weights are expected to change.
    penalty : float
        In units of the features' mean variance.
    """

    def __init__(
        self, n_classes: int, times: FloatArray, onset: float, smoothness: float, penalty: float
    ) -> None:
        self.n_classes, self.penalty = n_classes, penalty
        self._is_early = (times < 1.1 * onset) & (times < times[-1])
        self._prior = np.exp(-0.5 * ((times[:, None] - times) / smoothness) ** 2)
        self._prior[self._is_early] = self._prior[:, self._is_early] = 0
        self._sums: list[FloatArray] = []

    def add(
        self,
        features: FloatArray,
        labels: IntArray,
        weight: float,
        mirror: tuple[FloatArray, IntArray] | None = None,
    ) -> None:
        """One session: (n_trials, n_pieces, n_features), each trial with this `weight`.

        mirror: each feature's sign and each class's opposite. Half the weight then goes to the
        trials' mirror images.
        """
        mean = features.mean(axis=0)
        centred, members = features - mean, np.eye(self.n_classes)[labels].T
        pieces = centred[:, ~self._is_early].reshape(-1, centred.shape[2])
        counts, by_class = members.sum(axis=1), np.tensordot(members, centred, 1)
        over_features = pieces.T @ pieces
        if mirror:
            signs, opposite = mirror
            counts, mean = (counts + counts[opposite]) / 2, np.where(signs > 0, mean, 0)
            by_class = (by_class + by_class[opposite] * signs) / 2
            over_features[signs[:, None] != signs] = 0
        over_pieces = np.sum(centred @ centred.mT, axis=0)
        sums = [
            weight * s for s in (counts, len(labels) * mean, by_class, over_pieces, over_features)
        ]
        self._sums = [a + b for a, b in zip(self._sums, sums, strict=True)] if self._sums else sums

    def solve(self) -> Self:
        """More sessions may be added afterwards, and it may be solved again."""
        counts, total, by_class, over_pieces, over_features = map(np.copy, self._sums)
        seen = counts > 0
        by_class[seen] /= counts[seen, None, None]
        middle = by_class[seen].mean(axis=0)  # classes count alike
        by_class[seen] -= middle
        self._centre = total / counts.sum() + middle
        spreads, axes = np.linalg.eigh(over_features)
        spreads, by_class = spreads / (spreads.mean() + 1e-12), by_class @ axes
        over_pieces /= counts.sum() * len(spreads)
        self.coefficients = np.zeros((len(over_pieces), *by_class.shape))
        for step in np.flatnonzero(~self._is_early):
            known = slice(step + 1)
            root = _root(self._prior[known, known])
            values, vectors = np.linalg.eigh(root @ over_pieces[known, known] @ root.T)
            courses = vectors.T @ root
            gains = 1 / (values[:, None] * spreads + self.penalty * values[-1] + 1e-12)
            weights = courses.T @ (gains * (courses @ by_class[:, known]))
            self.coefficients[step, :, known] = weights @ axes.T
        return self

    def scores(self, features: FloatArray, steps: slice) -> FloatArray:
        """features: (n_pieces, n_features); returns (n_steps, n_classes)."""
        n = len(features)
        return np.tensordot(self.coefficients[steps, :, :n], features - self._centre[:n], 2)


def _root(covariance: FloatArray) -> FloatArray:
    """Few rows R such that R.T @ R is nearly `covariance`."""
    values, vectors = np.linalg.eigh(covariance)
    kept = values > 0.02 * values[-1]
    return (vectors[:, kept] * np.sqrt(values[kept])).T
