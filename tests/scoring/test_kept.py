"""A record keeps the answers alone, and all else follows from them and the labels."""

import numpy as np
import pytest

from bci_bench.data.recording import Recording
from bci_bench.ways.table import kept_arrays, score_again, score_answers
from tests.support import cued_sheet, make_track


def informed_sheet(track, seed=0, noise=1.0):
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.arange(60) % len(track.outputs))
    scores = np.eye(len(track.outputs))[labels][:, None] * np.linspace(0, 1, 50)[:, None]
    scores = scores + noise * rng.normal(size=scores.shape)
    return cued_sheet(track, scores, labels, artifacts=np.arange(60) % 11 == 0)


def assert_scores_again(track, runs, sheet):
    metrics, arrays = sheet.summary()
    metrics_again, arrays_again = score_again(track, 10, runs, kept_arrays(arrays))
    assert metrics_again == metrics
    np.testing.assert_equal(dict(arrays_again), dict(arrays))


@pytest.mark.parametrize("outputs", [None, 'a = "a"\nb = "b"\nc = "c"'])
def test_cued_scores_come_again_at_the_times_that_were_proved(tmp_path, outputs):
    track = make_track(tmp_path, outputs=outputs)
    sheet, other = informed_sheet(track), informed_sheet(track, seed=1, noise=9)
    sheet.confirm(other)
    assert_scores_again(track, sheet.runs, sheet)


def test_event_scores_come_again(tmp_path):
    track, rng = make_track(tmp_path, kind="events"), np.random.default_rng(0)
    runs = [
        Recording("1", name, np.zeros((1, 99)), targets=rng.random((99, 2)) < 0.2, lead_in=9)
        for name in "12"
    ]
    sheet = score_answers(track, 10, runs, list(rng.random((2, 99, 2))))
    assert_scores_again(track, runs, sheet)
    assert set(kept_arrays(sheet.summary()[1])) == {"scores_0", "scores_1"}


@pytest.mark.parametrize("noise", [1e-4, 0.1, 1, 30])
def test_mutual_information_is_held_against_the_kept_margins(tmp_path, noise):
    track = make_track(tmp_path)
    sheet = informed_sheet(track, noise=noise)
    metrics, arrays = sheet.summary()
    assert metrics["mutual_information"] == arrays["mutual_information"].max()
    kept = kept_arrays(arrays)
    assert not {"labels", "kappa", "accuracy", "confusion"} & set(kept)
    if noise >= 0.1:
        kept["mutual_information"] = kept["mutual_information"] * 1.2
        again, _ = score_again(track, 10, sheet.runs, kept)
        assert again["mutual_information"] == pytest.approx(metrics["mutual_information"], 0.01)
