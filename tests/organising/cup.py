"""A small contest's recordings. Day 1 is labelled, and only truth/ knows the later classes."""

import mne
import numpy as np

from bci_bench.tracks.catalog import load_track
from tests.support import make_raw, track_text

N_TRIALS = 20
FILES = 'source = "files"\npattern = "rec/day{session}_raw.fif"\nlabels = "truth/day{session}.txt"'


def labels_of(day):
    return np.random.default_rng(100 + day).permutation(np.arange(N_TRIALS) % 2)


def record(folder, days=(1, 2, 3)):
    for name in ("rec", "truth"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for day in days:
        raw = make_raw(day, labels=labels_of(day))
        if day > 1:
            raw.set_annotations(mne.Annotations(raw.annotations.onset, 0, "783"))
            text = "".join(f"{label + 1}\n" for label in labels_of(day))
            (folder / "truth" / f"day{day}.txt").write_text(text)
        raw.save(folder / "rec" / f"day{day}_raw.fif", verbose=False)


def write_track(folder, name, test="2", top="hidden = true", data=FILES, end="", **parts):
    parts.setdefault("split", f'scheme = "holdout"\ntrain = ["1"]\ntest = ["{test}"]')
    path = folder / f"{name}.toml"
    path.write_text(track_text(data=data, top=top, **parts) + end, encoding="utf-8")
    return load_track(str(path))


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
