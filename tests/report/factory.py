"""Made-up answers, scored by the referee's own sheets and stored as its results are."""

import zlib
from collections.abc import Sequence
from itertools import combinations_with_replacement, count
from pathlib import Path

import numpy as np

from bci_bench.board.inputs import TrackResults
from bci_bench.data.recording import Recording
from bci_bench.protocol import Task
from bci_bench.referee.verdict import Evidence, Timing, Trace, Verdict
from bci_bench.results.model import Provenance, Result, SplitScores, SubmissionInfo
from bci_bench.sandbox.limits import Limits
from bci_bench.tracks.catalog import load_track
from bci_bench.ways.table import score_answers
from tests.support import cued_sheet

CHANNELS = ("Fz", "FC3", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "CP3", "CP4", "Pz")
_FILES = count()
SECRET_FOLDER = "/home/someone/private work"


def looks_ahead() -> Verdict:
    times = np.linspace(11.5, 13, 60)
    changed = np.sin(4 * times) + np.clip(times - 12, 0, None) * np.cos(9 * times)
    trace = Trace(
        place="run 3 of session 2",
        output="feet",
        times=times.tolist(),
        lines={"as recorded": np.sin(4 * times).tolist(), "other future": changed.tolist()},
        marker=12.4,
        marker_label="signal changed from here",
    )
    reason = "Its answer at 12.00 s of run 3 changes with signal up to 0.40 s later."
    return Verdict(status="looks_ahead", reason=reason, advice="Avoid filtfilt.", trace=trace)


def insights(seed: int, channels: Sequence[str] = CHANNELS, label: str = "") -> list[dict]:
    rng = np.random.default_rng(seed)
    near = {site: np.array([c == site for c in channels], float) for site in ("C3", "C4", "Cz")}
    maps = {
        f"{label}source at {site}": rng.choice([-1, 1]) * (at + 0.1 * rng.normal(size=len(at)))
        for site, at in near.items()
    }
    hertz = np.arange(4.0, 32, 2)
    mu = np.exp(-(((hertz - 10) / 3) ** 2))
    weights = np.outer(near["C3"] + near["C4"], mu) + 0.2 * rng.random((len(channels), len(mu)))
    return [
        {
            "kind": "scalp",
            "title": f"{label}CSP patterns",
            "maps": {name: values.tolist() for name, values in maps.items()},
            "signed": True,
        },
        {
            "kind": "curve",
            "title": f"{label}Weight by frequency",
            "x": hertz.tolist(),
            "xlabel": f"{label}frequency (Hz)",
            "ylabel": f"{label}weight",
            "lines": {f"{label}{n}": (mu / n + 0.2 * rng.random(len(mu))).tolist() for n in (1, 2)},
        },
        {
            "kind": "channel_frequency",
            "title": f"{label}Weights",
            "frequencies": hertz.tolist(),
            "values": weights.tolist(),
        },
    ]


class Factory:
    """Collects results for one track. `skill` runs from 0, guessing, to 1."""

    def __init__(self, folder: Path, track: str = "bciciv-2a", n_subjects: int = 9, **changes):
        self.folder = folder
        self.track = load_track(track).model_copy(update=changes)
        self.subjects = tuple(str(n + 1) for n in range(n_subjects))
        self.results: dict[str, dict[str, Result]] = {}
        folder.mkdir(parents=True, exist_ok=True)

    def add(self, name: str, skill: float = 0.5, **options) -> dict[str, Result]:
        self.results[name] = {s: self.result(name, s, skill, **options) for s in self.subjects}
        return self.results[name]

    def gathered(self, **changes) -> TrackResults:
        fields = {
            "track": self.track,
            "subjects": self.subjects,
            "n_subjects_available": len(self.subjects),
            "results": self.results,
            "simulated": False,
            "command": f"bci-bench run {self.track.name} --data '{SECRET_FOLDER}/data'",
        }
        return TrackResults(**fields | changes)

    def result(
        self,
        name: str,
        subject: str,
        skill: float = 0.5,
        *,
        verdict: Verdict | None = None,
        sfreq: float = 10,
        leak: float = 0,
        early: float = 0,
        absent: Sequence[str] = (),
        n_sessions: int = 3,
        info: dict | None = None,
        scored: dict | None = None,
        **fields,
    ) -> Result:
        """`leak` and `early` are skills before and just after the cue. `absent` never occur.

        `scored` has each split's `summary()`, in place of made-up ones.
        """
        track, seed = self.track, zlib.crc32(f"{name}/{subject}".encode())
        rng = np.random.default_rng(seed)
        skill *= np.random.default_rng(zlib.crc32(subject.encode())).uniform(0.6, 1)
        names = {"test": False}
        if track.split.scheme == "session-pairs":
            pairs = combinations_with_replacement(range(1, n_sessions + 1), 2)
            names = {f"{a}>{b}": a == b for a, b in pairs}
        if track.split.scheme == "within-session":
            names = {f"{n}>{n}": True for n in range(1, n_sessions + 1)}
        splits, arrays = [], {}
        for split, within in ({} if verdict else names).items():
            its_skill = skill * (0.7 if split != "test" and not within else 1)
            if scored:
                metrics, made = scored[split]
            elif track.kind == "cued":
                order = zlib.crc32(f"{subject}/{split[-1]}".encode())
                metrics, made = self._cued(rng, its_skill, leak, early, sfreq, order)
            else:
                metrics, made = self._events(rng, its_skill, absent)
            splits.append(SplitScores(name=split, cross_validated=within, metrics=metrics))
            arrays |= {f"{split}/{key}": value for key, value in made.items()}
        path = self.folder / f"{next(_FILES)}.npz"
        np.savez(path, **arrays)
        described = {
            "name": name,
            "summary": f"What {name} does, in one line.",
            "source": '"""A decoder."""\n\n\ndef build(task):\n    return Decoder(task)\n',
            "path": f"{SECRET_FOLDER}/decoder.py",
            "reference": f"{SECRET_FOLDER}/decoder.py",
            "sha256": "5a" * 32,
        }
        provenance = Provenance(
            key="0f" * 32,
            seed=seed,
            sandbox="landlock",
            limits=Limits(),
            track_sha256="7c" * 32,
            data_sha256="d4" * 32,
            data_files={f"A{subject}T.mat": "e1" * 32},
            packages={"numpy": "2.4.6"},
        )
        control = "With the trials' signal dealt at random, kappa fell to 0.08."
        defaults = {
            "task": Task(track.kind, sfreq, CHANNELS, tuple(track.outputs), track.score.window),
            "command": f"bci-bench audit '{SECRET_FOLDER}/decoder.py' --seed {seed}",
            "backing": [] if verdict else ["proved" if track.kind == "cued" else "sampled"],
            "evidence": Evidence(answers=90_000, proved_answers=900, control=control),
            "timing": Timing(fit=1.5, signal=600, compute=10 ** (len(name) % 7 / 2 - 2)),
        }
        return Result(
            track=track.name,
            subject=subject,
            submission=SubmissionInfo(**described | (info or {})),
            provenance=provenance,
            verdict=verdict or Verdict(),
            splits=splits,
            arrays_path=path,
            **defaults | fields,
        )

    def _cued(self, rng, skill, leak, early, sfreq, order):
        window, n_classes, n_trials = self.track.score.offsets(sfreq), len(self.track.outputs), 80
        times = np.array(window) / sfreq
        labels = np.random.default_rng(order).permutation(np.arange(n_trials) % n_classes)
        knows = np.where(times < 0, leak, skill * np.exp(-((times - 2.2) ** 2)))
        knows[(times >= 0) & (times < 0.5)] = early
        noise = rng.integers(n_classes, size=(n_trials, len(times) // 5 + 1)).repeat(5, axis=1)
        right = rng.random((n_trials, 1)) < knows
        guesses = np.where(right, labels[:, None], noise[:, : len(times)])
        return cued_sheet(self.track, guesses, labels, sfreq, np.arange(n_trials) < 8).summary()

    def _events(self, rng, skill, absent):
        columns = np.arange(len(self.track.outputs))
        targets = (np.arange(2000)[:, None] + 17 * columns) % 200 < 10
        targets &= ~np.isin(list(self.track.outputs), absent)
        # Subjects' scores differ in level, so pooling them is not averaging them.
        noise = rng.normal(rng.normal(scale=0.5), size=targets.shape)
        scores = np.round(noise + (3 - columns / 4) * skill * targets, 1)
        run = Recording("1", "1", np.zeros((1, 2000)), targets=targets)
        return score_answers(self.track, 30, [run], [scores]).summary()
