"""Small tracks of every way of scoring, their subjects, and answers of a chosen skill."""

from dataclasses import replace

import numpy as np

from bci_bench.data.recording import Recording, Subject
from bci_bench.tracks.catalog import load_track
from tests.referee.local import tiny_subject
from tests.support import FILES, HOLDOUT, track_text

SFREQ = 25
SPELLER = """[speller]
matrix = ["ABC", "DEF", "GHI"]
columns = ["1", "2", "3"]
rows = ["4", "5", "6"]
pause = 2.0
"""


def track_of(folder, kind, metric, more="", speller=False, window=None, split=HOLDOUT, top=""):
    window = window or ((0, 0.8) if speller else (-1, 4) if kind == "cued" else (0, 2))
    text = track_text(FILES, split, kind, window, top=top)
    text = (
        text[: text.index("metric = ")] + f'metric = "{metric}"\nwindow = {list(window)}\n{more}\n'
    )
    if kind == "cued" and (speller or metric in ("auroc", "letter_accuracy")):
        text += f"at = {min(window[1], 2)}\n"
    (folder / "way.toml").write_text(text + (SPELLER if speller else ""))
    return load_track(str(folder / "way.toml"))


def subject_for(track, name="1", **options):
    if track.speller:
        return speller_subject(name, **options)
    if track.kind == "events":
        return event_subject(name, **options)
    return tiny_subject(60, name=name, seed=int(name), **options)


def event_subject(name="1", n_events=40, jitter=12, labels=None):
    """Events of 2 s, 4 s and up to `jitter` more apart. The channel is -1 or 1 during one."""
    rng, runs = np.random.default_rng(int(name)), []
    for session in "12":
        starts = np.cumsum(4 * SFREQ + rng.integers(jitter * SFREQ + 1, size=n_events))
        order = rng.integers(2, size=n_events) if labels is None else labels
        targets = np.zeros((starts[-1] + 4 * SFREQ, 2), bool)
        targets[starts[:, None] + np.arange(2 * SFREQ), order[:, None]] = True
        signal = rng.normal(0, 0.2, len(targets)) + targets @ [-1.0, 1.0]
        runs.append(Recording(session, "1", signal[None].astype("f4"), targets=targets))
    return Subject(name, SFREQ, ("Cz",), ("eeg",), tuple(runs))


def speller_subject(name="1", n_letters=20, n_repetitions=4):
    """A flash every 0.16 s. The channel is 1 at 0.8 s after a target, in noise."""
    rng, runs, n = np.random.default_rng(int(name)), [], 6 * n_repetitions
    for session in "12":
        flashes = np.concatenate([rng.permutation(6) for _ in range(n_letters * n_repetitions)])
        letters = np.arange(len(flashes)) // n
        row, column = np.divmod(rng.integers(9, size=n_letters)[letters], 3)
        labels = ((flashes == column) | (flashes == 3 + row)).astype(int)
        cues = 50 + 4 * np.arange(len(flashes)) + 2 * SFREQ * letters
        signal = rng.normal(0, 1, (1, cues[-1] + 50))
        signal[0, cues + 19] += labels
        trials = cues, labels, np.zeros(len(cues), bool), np.arange(len(cues))
        run = Recording(session, "1", signal.astype("f4"), *trials)
        runs.append(replace(run, flashes=flashes, letters=letters))
    return Subject(name, SFREQ, ("Cz",), ("eeg",), tuple(runs))


def informed_answers(track, runs, skill, seed):
    """Noise below 0, which `skill` lifts for the true output while that can be known."""
    rng, answers = np.random.default_rng(seed), []
    offsets = np.arange(19, 20) if track.speller else np.arange(SFREQ, 3 * SFREQ)
    for run in runs:
        scores = rng.normal(-2.4, 1, (run.n_samples, 2))
        if track.kind == "events":
            scores += skill * run.targets
        else:
            scores[run.cues[:, None] + offsets, run.labels[:, None]] += skill
        answers.append(scores)
    return answers
