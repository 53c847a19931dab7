"""Simulated recordings in the layouts of the real data sets, for the real readers to read."""

from pathlib import Path

import numpy as np
from scipy.io import savemat

from bci_bench.data.simulator import Head
from bci_bench.data.sources.base import SIMULATED_MARKER
from bci_bench.data.sources.kaggle import CHANNELS as KAGGLE_CHANNELS

BNCI = "MNE-bnci-data/~bci/database"
CHANNELS_2A = (
    *("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
    *("CP3", "CP1", "CPz", "CP2", "CP4", "P1", "Pz", "P2", "POz"),
)
CHANNELS_MENTAL = (
    *("AFz", "F7", "F3", "Fz", "F4", "F8", "FC3", "FCz", "FC4", "T3", "C3", "Cz", "C4", "T4"),
    *("CP3", "CPz", "CP4", "P7", "P5", "P3", "P1", "Pz", "P2", "P4", "P6", "P8", "PO3", "PO4"),
    *("O1", "O2"),
)
EVENTS = (
    "HandStart",
    "FirstDigitTouch",
    "BothStartLoadPhase",
    "LiftOff",
    "Replace",
    "BothReleased",
)


def graz_run(head, run, n_trials, n_classes, cue_after, seconds, eog=True):
    """One struct of a Graz file. Trials start `cue_after` seconds before their cue."""
    rng = np.random.default_rng([head.subject, head.day, run])
    labels = rng.permutation(np.arange(n_trials) % n_classes)
    starts = np.round(
        (1 + np.r_[0, rng.uniform(-0.4, 0.4, n_trials) + seconds].cumsum()) * head.sfreq
    )
    starts, n_samples = starts[:-1].astype(int), int(starts[-1] + 2 * head.sfreq)
    signal, marked = head.cued_run(run, starts + round(cue_after * head.sfreq), labels, n_samples)
    return {
        "X": (signal if eog else signal[:-3]).T.astype(float),
        "trial": (starts[:, None] + 1).astype(np.int32),
        "y": (labels[:, None] + 1).astype(np.uint8),
        "fs": np.uint16(head.sfreq),
        "classes": np.array(["left hand", "right hand", "feet", "tongue", "x"][:n_classes], object),
        "artifacts": marked[:, None].astype(np.uint8),
        "gender": "female",
        "age": np.uint8(22),
    }


def save_graz(data, name, runs):
    path = Path(data, BNCI, name)
    path.parent.mkdir(parents=True, exist_ok=True)
    cells = np.empty((1, len(runs)), object)
    cells[0, :] = runs
    savemat(path, {"data": cells})
    Path(data, SIMULATED_MARKER).write_text("These recordings are simulated.\n")
    return path


def write_2a(data, subject, n_runs=6, n_trials=48, alter=lambda run: run):
    """Returns the runs of each day. As in the real files, the first three have no trials."""
    days = []
    for day, letter in enumerate("TE", start=1):
        head = Head(CHANNELS_2A, 250, 0, subject, day)
        days.append([alter(graz_run(head, r + 1, n_trials, 4, 2, 8)) for r in range(n_runs)])
        empty = dict.fromkeys(["trial", "y", "artifacts"], np.zeros((0, 0)))
        rest = days[-1][0] | empty | {"X": days[-1][0]["X"][:20_000]}
        save_graz(data, f"001-2014/A{subject:02d}{letter}.mat", [rest] * 3 + days[-1])
    return days


def write_2b(data, subject, n_trials=(120, 120, 160, 160, 160), alter=lambda run: run):
    days = [
        [alter(graz_run(Head(("C3", "Cz", "C4"), 250, 0, subject, day), 1, count, 2, 3, 9.5))]
        for day, count in enumerate(n_trials, start=1)
    ]
    save_graz(data, f"004-2014/B{subject:02d}T.mat", [day[0] for day in days[:3]])
    save_graz(data, f"004-2014/B{subject:02d}E.mat", [day[0] for day in days[3:]])
    return days


def write_mental_tasks(data, subject, n_trials=200, alter=lambda run: run):
    days = [
        [alter(graz_run(Head(CHANNELS_MENTAL, 256, 0, subject, day), 1, n_trials, 5, 3, 13, False))]
        for day in (1, 2)
    ]
    save_graz(data, f"004-2015/{'ACDEFGHJL'[subject - 1]}.mat", [day[0] for day in days])
    return days


def write_grasp_and_lift(data, subject, n_series=8, n_trials=35):
    """35 trials make a series of some 190,000 samples. Returns each one's signal and targets."""
    folder, written = Path(data, "grasp-and-lift", "train"), []
    folder.mkdir(parents=True, exist_ok=True)
    Path(data, SIMULATED_MARKER).write_text("These recordings are simulated.\n")
    head = Head(KAGGLE_CHANNELS, 500, 0, subject, 1)
    for series in range(1, n_series + 1):
        signal, marks, events = head.event_run(series, n_trials, len(EVENTS))
        signal = np.round(6 * signal[:-3].T + 20 * np.arange(32)).astype(int)
        targets = np.zeros((len(signal), len(EVENTS)), int)
        for mark, event in zip(marks, events, strict=True):
            targets[mark - 75 : mark + 75, event] = 1
        stem = f"subj{subject}_series{series}"
        for part, columns, values in (
            ("data", KAGGLE_CHANNELS, signal),
            ("events", EVENTS, targets),
        ):
            row = f"{stem}_%d{',%d' * len(columns)}\n"
            rows = "".join(row % (number, *cells) for number, cells in enumerate(values.tolist()))
            (folder / f"{stem}_{part}.csv").write_text(f"id,{','.join(columns)}\n{rows}")
        written.append((signal, targets))
    return written
