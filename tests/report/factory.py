"""Fabricated results, scored by the real scoring functions and stored as the referee's are."""

import zlib
from collections.abc import Sequence
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np

from bci_bench.board.inputs import TrackResults
from bci_bench.protocol import Task
from bci_bench.referee.verdict import Evidence, Timing, Trace, Verdict
from bci_bench.results.model import Provenance, Result, SplitScores, SubmissionInfo
from bci_bench.sandbox.limits import Limits
from bci_bench.scoring import kappa
from bci_bench.scoring.auroc import rank
from bci_bench.scoring.chance import null_peaks, shuffle_labels
from bci_bench.scoring.detection import detect_half
from bci_bench.tracks.catalog import load_track

CHANNELS = ("Fz", "FC3", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "CP3", "CP4", "Pz")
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

    def run(self, **changes) -> TrackResults:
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
        absent: Sequence[str] = (),
        n_sessions: int = 3,
        info: dict | None = None,
        **fields,
    ) -> Result:
        """`leak` is the skill before the cue, and `absent` events never occur."""
        track, seed = self.track, zlib.crc32(f"{name}/{subject}".encode())
        rng = np.random.default_rng(seed)
        skill *= np.random.default_rng(zlib.crc32(subject.encode())).uniform(0.6, 1)
        names = {"test": False}
        if track.split.scheme == "session-pairs":
            pairs = combinations_with_replacement(range(1, n_sessions + 1), 2)
            names = {f"{a}>{b}": a == b for a, b in pairs}
        splits, arrays = [], {}
        for split, within in ({} if verdict else names).items():
            its_skill = skill * (0.7 if split != "test" and not within else 1)
            if track.kind == "cued":
                metrics, made = self._cued(rng, its_skill, leak, sfreq)
            else:
                metrics, made = self._events(rng, its_skill, absent)
            splits.append(SplitScores(name=split, cross_validated=within, metrics=metrics))
            arrays |= {f"{split}/{key}": value for key, value in made.items()}
        path = self.folder / f"{seed}.npz"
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

    def _cued(self, rng, skill, leak, sfreq):
        metric, n_classes, n_trials = self.track.score.metric, len(self.track.outputs), 80
        times = np.array(self.track.score.offsets(sfreq)) / sfreq
        labels = rng.permutation(np.arange(n_trials) % n_classes)
        clean = np.arange(n_trials) >= 8
        knows = np.where(times < 0, leak, skill * np.exp(-((times - 2.2) ** 2)))
        noise = rng.integers(n_classes, size=(n_trials, len(times) // 5 + 1)).repeat(5, axis=1)
        right = rng.random((n_trials, 1)) < knows
        guesses = np.where(right, labels[:, None], noise[:, : len(times)])
        ours, truth = guesses[clean], labels[clean]
        shuffled = shuffle_labels(truth, np.zeros(len(truth), int), rng)
        arrays = {
            "kappa": kappa.kappa_course(ours, truth, n_classes),
            "kappa_all_trials": kappa.kappa_course(guesses, labels, n_classes),
            "accuracy": kappa.accuracy_course(ours, truth),
        }
        metrics = {name: float(course.max()) for name, course in arrays.items()}
        peak = kappa.peak_index(arrays[metric])
        metrics["peak_time"] = float(times[peak])
        if times[0] < 0:
            metrics["kappa_before_cue"] = float(arrays["kappa"][times < 0].max())
            arrays["null_before_cue"] = null_peaks(ours[:, times < 0], shuffled, n_classes, "kappa")
        arrays["confusion"] = kappa.confusion_course(ours, truth, n_classes)[peak]
        arrays["null_peaks"] = null_peaks(ours, shuffled, n_classes, metric)
        return metrics, arrays | {"times": times, "labels": labels}

    def _events(self, rng, skill, absent):
        arrays, by_event = {}, {}
        # Subjects' scores differ in level, so pooling them is not averaging them.
        level = rng.normal(scale=0.5)
        for column, event in enumerate(self.track.outputs):
            targets = ((np.arange(2000) + 17 * column) % 200 < 10) & (event not in absent)
            scores = np.round(rng.normal(level, size=2000) + (3 - column / 4) * skill * targets, 1)
            arrays |= {f"scores_{column}": scores, f"targets_{column}": targets}
            if ranking := rank(scores, targets):
                detection = detect_half([(scores, targets)], 30)
                by_event[event] = {
                    "auroc": ranking.auroc,
                    "average_precision": ranking.average_precision,
                    "false_detections_per_minute": detection.false_per_minute,
                    "detection_delay": detection.delay,
                }
        metrics = {f"{m}:{event}": v for event, its in by_event.items() for m, v in its.items()}
        for metric in next(iter(by_event.values())):
            metrics[metric] = float(np.mean([its[metric] for its in by_event.values()]))
        return metrics, arrays
