"""Tiny seeded recordings, and a player that cuts them where a test says."""

from itertools import pairwise

import numpy as np
import pytest

from bci_bench import Run, Task

MONTAGE = ("FC3", "C5", "C3", "C1", "CP3", "Cz", "FC4", "C2", "C4", "C6", "CP4")
CLASSES = ("left", "right", "feet", "tongue", "rest")


def _planted(
    ch_names=MONTAGE, sfreq=128.0, n_classes=2, n_trials=24, seed=0, active=(0.25, 4.0), session="1"
):
    """A task and one run in which class k has a strong rhythm, near 10 Hz, at its own channel.

    The channels are C4, C3, Cz and so on; the rhythm lasts for `active`, in seconds from the cue.
    """
    generator = np.random.default_rng(seed)
    names = [name.upper() for name in ch_names]
    sites = [names.index(name) for name in ("C4", "C3", "CZ") if name in names]
    sites += [row for row in range(len(names)) if row not in sites]
    cues = np.round((3 + 7.1 * np.arange(n_trials)) * sfreq).astype(int)
    labels = generator.permutation(np.arange(n_trials) % n_classes)
    signal = generator.normal(size=(len(names), cues[-1] + round(4 * sfreq)))
    during = np.arange(round(active[0] * sfreq), round(active[1] * sfreq))
    for cue, label in zip(cues, labels, strict=True):
        phase = 2 * np.pi * (10 * during / sfreq + generator.random())
        signal[sites[label % len(sites)], cue + during] += 2 * np.sin(phase)
    signal += generator.uniform(-300, 300, (len(names), 1))
    task = Task("cued", sfreq, tuple(ch_names), CLASSES[:n_classes], (-2.0, 4.0))
    return task, Run(signal, session, cues, labels, np.zeros(n_trials, bool))


def _play(decoder, run, cuts=()):
    decoder.start_run()
    edges = [0, *sorted(set(cuts) - {0}), run.signal.shape[1]]
    return np.concatenate(
        [
            decoder.predict(run.signal[:, a:b], run.cues[(run.cues >= a) & (run.cues < b)] - a)
            for a, b in pairwise(edges)
        ]
    )


def _accuracy(decoder, task, run, at):
    scores = _play(decoder, run)[run.cues + round(at * task.sfreq) - 1]
    return np.mean(scores.argmax(axis=1) == run.labels)


@pytest.fixture(scope="session")
def planted():
    return _planted


@pytest.fixture(scope="session")
def play():
    return _play


@pytest.fixture(scope="session")
def accuracy():
    return _accuracy
