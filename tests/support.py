"""Small tracks, the referee without the workflow, and a throwaway project for the real command."""

import atexit
import csv
import io
import json
import os
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import mne
import numpy as np
import pytest

from bci_bench.cli.main import main
from bci_bench.data.recording import Recording
from bci_bench.data.sources import open_source
from bci_bench.evaluation import evaluating
from bci_bench.files import write_file
from bci_bench.pipeline import handover, listings
from bci_bench.pipeline.jobs import Job, Jobs
from bci_bench.pipeline.plan import plan
from bci_bench.referee.audit import Procedure
from bci_bench.referee.evaluator import Evaluator
from bci_bench.sandbox.launcher import ForkServers
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.submission import read_submission
from bci_bench.tracks.catalog import load_track
from bci_bench.ways.table import score_answers

SIMULATED = 'source = "simulated"\nsubjects = 2\nruns_per_day = 2\ntrials_per_run = 16'
FILES = 'source = "files"\npattern = "sub-{subject}_ses-{session}_raw.fif"'
HOLDOUT = 'scheme = "holdout"\ntrain = ["1"]\ntest = ["2"]'

# Needs NumPy alone, so that a job starts quickly. It learns nothing: C3 against C4 is the answer.
LATERAL = '''"""Power at C3 against C4."""
import numpy as np

class Decoder:
    def __init__(self, task, seconds):
        self.width = round(seconds * task.sfreq)
        self.rows = [task.ch_names.index(name) for name in ("C3", "C4")]
    def fit(self, runs):
        pass
    def start_run(self):
        self.past = np.zeros((2, self.width + 4))
    def predict(self, signal, cues):
        joined = np.hstack([self.past, signal[self.rows]])
        self.past = joined[:, -self.width - 4:]
        total = np.cumsum((joined[:, 4:] - joined[:, :-4]) ** 2, axis=1)
        return np.log(1 + total[:, self.width:] - total[:, :-self.width]).T

def build(task, seconds=2.0):
    return Decoder(task, seconds)
'''


def track_text(data=SIMULATED, split=HOLDOUT, kind="cued", window=None, outputs=None, top=""):
    window = window or ((-1, 4) if kind == "cued" else (-0.15, 0.15))
    outputs = outputs or 'left = "left"\nright = "right"'
    return (
        f'title = "A test"\nkind = "{kind}"\n{top}\n[data]\n{data}\n[outputs]\n{outputs}\n'
        f'[split]\n{split}\n[score]\nmetric = "{"kappa" if kind == "cued" else "auroc"}"\n'
        f"window = {list(window)}\n"
    )


def make_track(folder, name="small", **parts):
    path = Path(folder, f"{name}.toml")
    path.write_text(track_text(**parts), encoding="utf-8")
    return load_track(str(path))


def load_subject(track, subject="1", data=Path("unused")):
    return open_source(track, data).load(subject)


def make_raw(seed=0, n_trials=20, sfreq=100, channels=("C3", "Cz", "C4"), labels=None):
    """Noise of 10 microvolts. A trial every 7 s from 3 s; the far side goes quiet for 4 s."""
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.arange(n_trials) % 2) if labels is None else labels
    onsets = 3.0 + 7 * np.arange(len(labels))
    signal = rng.normal(0, 10e-6, (len(channels), round((onsets[-1] + 6) * sfreq)))
    for onset, label in zip(onsets, labels, strict=True):
        signal[0 if label else -1, round(onset * sfreq) : round((onset + 4) * sfreq)] *= 0.9
    raw = mne.io.RawArray(signal, mne.create_info(list(channels), sfreq, "eeg"), verbose=False)
    return raw.set_annotations(mne.Annotations(onsets, 0, [("left", "right")[k] for k in labels]))


def save_raw(raw, folder, subject=1, session=1):
    path = Path(folder, f"sub-{subject}_ses-{session}_raw.fif")
    raw.save(path, overwrite=True, verbose=False)
    return path


SERVERS = ForkServers()  # the libraries are imported once for all tests
atexit.register(SERVERS.close)


def evaluator_for(path, track, hidden=(), **limits):
    return Evaluator(read_submission(path), track, Limits(**limits), hidden, SERVERS)


def judge(evaluator, subject, seed=0, procedure=None, **settings):
    return evaluator.audit(subject, seed, procedure or Procedure(), repr(settings))[0]


def cued_sheet(track, guesses, labels, sfreq=10, artifacts=None, numbers=None):
    """The referee's sheet of one run with these guesses, (n_trials, n_times), or these scores."""
    window, n_trials = track.score.offsets(sfreq), len(labels)
    answers = guesses if guesses.ndim == 3 else np.eye(len(track.outputs))[guesses]
    run = Recording(
        "1",
        "1",
        np.zeros((1, n_trials * len(window))),
        cues=np.arange(n_trials) * len(window) - window.start,
        labels=np.asarray(labels),
        artifacts=np.zeros(n_trials, bool) if artifacts is None else artifacts,
        trial_numbers=np.arange(n_trials) if numbers is None else numbers,
    )
    return score_answers(track, sfreq, [run], [np.concatenate(answers)])


_RULES = ("fetch", "prepare", "choose_others", "evaluate", "collect", "report")


def _jobs_in_order(lineups, cores, slurm, options, progress):
    """In Snakemake's place: the real jobs that are due, one after another in this process."""
    assert not (options or slurm), "these need Snakemake itself: use `command` or `run`"
    jobs = Jobs()
    try:
        for lineup in lineups:
            listings.make_way(lineup)
            reasons = plan(lineup)  # once, before any job, as for Snakemake
            for step in sorted(reasons, key=lambda step: _RULES.index(step.rule)):
                # Snakemake makes a list again when what it lists was made again.
                if reasons[step] or step.rule in ("choose_others", "collect"):
                    lineup.look_again()
                    line = _do(jobs, lineup, step) or "written"
                    progress.say(f"{step.rule} {lineup.track.name}: {line}")
    finally:
        jobs.dismiss()
    return True


def _do(jobs, lineup, step):
    output = step.output(lineup)
    if step.rule == "collect":
        return write_file(output, listings.results_of(lineup, step.variant))
    if step.rule == "choose_others":
        return write_file(output, listings.others_of(lineup))
    job = Job(**vars(step), output=output, log=os.devnull, threads=1, forced=False)
    return getattr(jobs, step.rule)(lineup, job)


class Project:
    """A folder to stand in, with the track `small.toml`, the submission `lateral`, and a home.

    `call` and `board` work in this process, with no Snakemake. Their twins `command` and `run`
    start the whole command, which costs seconds: they are for what only a new process can show.
    """

    def __init__(self, folder):
        self.folder, self.home, self.results = folder, folder / "home", folder / "results"
        self.home.mkdir(parents=True)
        self.write("small.toml", track_text())
        self.write("submissions/lateral.py", LATERAL)
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("MNE_")} | {
            "HOME": str(self.home),
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
        }

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def record(self, subjects=(1, 2), sessions=(1, 2), **parts):
        """Turn `small.toml` into a track of recording files."""
        for subject in subjects:
            for session in sessions:
                save_raw(make_raw(10 * subject + session), self.folder, subject, session)
        self.write("small.toml", track_text(data=FILES, **parts))

    def call(self, *arguments, code=0, typed=""):
        """All that the command prints."""
        found, printed = self.outcome(*arguments, typed=typed)
        assert found == code, printed
        return printed

    def outcome(self, *arguments, typed=""):
        """The exit status, and all that the command prints."""
        printed = io.StringIO()
        with (
            chdir(self.folder),
            patch.dict(os.environ, self.environment, clear=True),
            patch.object(sys, "argv", ["bci-bench", *map(str, arguments)]),
            patch.object(sys, "stdin", io.StringIO(typed)),
            patch.object(sys, "excepthook"),  # Typer sets its own
            patch.object(evaluating, "fork_servers", lambda: SERVERS),
            patch.object(handover, "run_workflow", _jobs_in_order),
            redirect_stdout(printed),
            redirect_stderr(printed),
            pytest.raises(SystemExit) as ended,
        ):
            main()
        return ended.value.code or 0, printed.getvalue()

    def board(self, *arguments, submissions=("lateral",), track="small.toml", **options):
        named = [word for name in submissions for word in ("--submission", name)]
        return self.call("run", track, *named, *arguments, **options)

    def start(self, *arguments, module="bci_bench", **options):
        return subprocess.Popen(
            [sys.executable, "-m", module, *map(str, arguments)],
            cwd=self.folder,
            env=self.environment,
            text=True,
            **{"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
            | options,
        )

    def command(self, *arguments, code=0, typed="", **options):
        """All that the command prints."""
        process = self.start(*arguments, **options)
        output, _ = process.communicate(typed, timeout=600)
        assert process.returncode == code, output
        assert code != 2 or "Traceback" not in output, output
        return output

    def run(self, *arguments, submissions=("lateral",), track="small.toml", **options):
        named = [word for name in submissions for word in ("--submission", name)]
        # A second core means a second set of imports, and the other tests keep it busy anyway.
        return self.command("run", track, "--cores", "1", *named, *arguments, **options)

    def scores(self, track="small", results="results"):
        with (self.folder / results / track / "scores.csv").open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def score(self, submission, subject="all", metric="kappa", split="test", **where):
        wanted = {"submission": submission, "subject": subject, "metric": metric, "split": split}
        found = [row for row in self.scores(**where) if wanted.items() <= row.items()]
        return float(found[0]["value"]) if found and found[0]["value"] else None

    def statuses(self, **where):
        return {(row["submission"], row["subject"]): row["status"] for row in self.scores(**where)}

    def fitted(self):
        """Each stored result's timings, which a second fit would change."""
        stored = {p: json.loads(p.read_bytes()) for p in self.results.glob("*/stored/*/*.json")}
        return {
            path.relative_to(self.results).as_posix(): content["timing"]
            for path, content in stored.items()
            if "timing" in content
        }

    def written_at(self, pattern="*/stored/*/*.json"):
        return {
            path.relative_to(self.results).as_posix(): path.stat().st_mtime_ns
            for path in self.results.glob(pattern)
            if path.is_file()
        }
