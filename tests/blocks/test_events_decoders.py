"""The event decoders on an awkward recording: offsets, a flat channel, an event never seen."""

import json
import pickle
from copy import deepcopy
from importlib import import_module
from itertools import pairwise

import numpy as np
import pytest

from bci_bench import Run, Task
from bci_bench.blocks.events.best_per_event import NO_CUES, event_aurocs

TASK = Task("events", 125, ("a", "b", "c", "flat"), ("shift", "quiet", "never"), (0, 0.3))
FINDS = {
    "lowpass_bank_logreg": ["shift"],
    "bandpass_csp_logreg": ["quiet"],
    "convnet": ["shift"],
    "hybrid": ["shift", "quiet"],
    "event_riemann": ["shift", "quiet"],
}


def make_run(seed, n):
    """One event follows a slow shift on the first channel, the other a lull on the second."""
    rng = np.random.default_rng(seed)
    signal, targets = rng.standard_normal((4, n)), np.zeros((n, 3), bool)
    for start in range(100, n - 400, 400):
        shift, lull = start + rng.integers(250, size=2)
        signal[0, shift - 20 : shift + 40] += 1.5
        signal[1, lull - 90 : lull + 30] *= 0.3
        targets[shift : shift + 38, 0] = targets[lull : lull + 38, 1] = True
    signal[3] = 0
    return Run(20 * signal + rng.uniform(-5000, 5000, (4, 1)), targets=targets)


def fit(name):
    decoder = import_module(f"submissions.{name}").build(TASK)
    decoder.fit([make_run(0, 3000), make_run(1, 2), make_run(2, 6000)])
    decoder.start_run()
    return decoder


@pytest.fixture(scope="module", params=FINDS)
def fitted(request):
    return request.param, fit(request.param)


def test_it_finds_the_events_that_its_features_can_show(fitted):
    name, decoder = fitted
    aurocs = dict(zip(TASK.outputs, event_aurocs(decoder, [make_run(3, 6000)]), strict=True))
    assert min(aurocs[event] for event in FINDS[name]) > 0.9


def test_answers_depend_neither_on_chunks_nor_on_the_run_before(fitted):
    decoder, signal = deepcopy(fitted[1]), make_run(4, 1200).signal
    whole = decoder.predict(signal, NO_CUES)
    assert whole.shape == (1200, 3)
    assert np.isfinite(whole).all()
    for seed in range(2):
        decoder.start_run()
        edges = np.unique([*range(12), *np.random.default_rng(seed).integers(1200, size=60), 1200])
        pieces = [decoder.predict(signal[:, a:b], NO_CUES) for a, b in pairwise(edges)]
        np.testing.assert_allclose(np.vstack(pieces), whole, rtol=1e-7)


def test_it_keeps_no_training_signal(fitted):
    assert len(pickle.dumps(fitted[1])) < 9000 * 4 * 4  # that signal in single precision


@pytest.mark.parametrize("name", ["lowpass_bank_logreg", "bandpass_csp_logreg"])
def test_the_scalp_map_points_to_the_planted_channel(name):
    insights = json.loads(json.dumps(fit(name).explain(), allow_nan=False))
    maps = next(insight["maps"] for insight in insights if insight["kind"] == "scalp")
    (event,) = FINDS[name]
    assert np.argmax(maps[event]) == TASK.outputs.index(event)


def test_the_network_repeats_exactly_and_its_loss_falls():
    (first,), (second,) = fit("convnet").explain(), fit("convnet").explain()
    assert first == second
    assert first["lines"]["training"][-1] < 0.8 * first["lines"]["training"][0]
