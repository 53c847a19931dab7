"""What the referee adds to plain passes, and what the adapter saves on plain calls."""

import runpy
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from pyriemann.estimation import Covariances
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from bci_bench import Run
from bci_bench.blocks import BandPass
from bci_bench.data.sources import open_source
from bci_bench.data.splits import make_splits
from bci_bench.referee.audit import N_RANDOM_CUTS, Procedure
from bci_bench.referee.cuts import long_cuts, proving_cuts
from bci_bench.referee.evaluator import Evaluator
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.submission import find_submission, read_submission
from bci_bench.tracks.catalog import load_track
from bci_bench.ways.table import score_answers
from benchmarks.against_moabb import simulated_2a
from benchmarks.measure import show

REPEATS = 3


def best_of(work: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


@threadpool_limits.wrap(limits=1)  # as in the referee's workers
def run(folder: Path) -> None:
    track = load_track("bciciv-2a")
    subject = open_source(track, simulated_2a(folder)).load("1").without_eog()
    task, [fold] = subject.task(track), make_splits(track, subject)[0].folds
    rng = np.random.default_rng(0)
    long = long_cuts(fold.test, task.sfreq, rng)

    def fitted(name: str):
        decoder = runpy.run_path(str(find_submission(name)))["build"](task)
        runs = [Run(r.signal.astype(float), "1", r.cues, r.labels, r.artifacts) for r in fold.train]
        decoder.fit(runs)
        return decoder

    def fit_and_play(name: str, passes: list[list[np.ndarray]]) -> None:
        decoder = fitted(name)
        for cuts in passes:
            for recording, ends in zip(fold.test, cuts, strict=True):
                decoder.start_run()
                for start, stop in zip([0, *ends], ends, strict=False):
                    cues = recording.cues[(recording.cues >= start) & (recording.cues < stop)]
                    decoder.predict(recording.signal[:, start:stop].astype(float), cues - start)

    for name in ("bandpower_lda", "fbcsp", "riemann_tangent"):
        with Evaluator(read_submission(find_submission(name)), track, Limits(), []) as evaluator:
            answers = evaluator.audit(subject, 0, Procedure())[0].answers
            refereed = best_of(partial(evaluator.audit, subject, 0, Procedure()))
        peaks = score_answers(track, task.sfreq, fold.test, answers).proof_samples
        proving = proving_cuts(fold.test, peaks, N_RANDOM_CUTS, rng)
        plain = best_of(partial(fit_and_play, name, [long, long, long]))
        same_chunks = best_of(partial(fit_and_play, name, [long, proving, long]))
        figures = f"{refereed:.2f} s against {plain:.2f} s ({same_chunks:.2f} s in the same chunks)"
        show(f"{name} refereed, over a fit and three plain passes", figures, refereed / plain)

    decoder, signal = fitted("riemann_tangent"), fold.test[0].signal[:, :30_000].astype(float)
    length, step = round(2 * task.sfreq), round(0.2 * task.sfreq)
    ends = np.arange(length, signal.shape[1] + 1, step)
    pipeline = make_pipeline(Covariances("oas"), *decoder.models[0].model)

    def adapter() -> np.ndarray:
        decoder.start_run()
        return decoder.predict(signal, np.zeros(0, int))[ends - 1]

    def window_by_window() -> np.ndarray:
        filtered = BandPass(task.sfreq, 8, 30).whole(signal)
        return np.vstack([pipeline.predict_proba(filtered[None, :, e - length : e]) for e in ends])

    np.testing.assert_allclose(adapter(), window_by_window(), atol=1e-9)
    fast, slow = best_of(adapter), best_of(window_by_window)
    show("the adapter's speed-up", f"{fast:.2f} s against {slow:.2f} s", slow / fast)
