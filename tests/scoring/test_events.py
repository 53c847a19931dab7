import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import auc, average_precision_score, roc_auc_score

from bci_bench.data.recording import Recording
from bci_bench.scoring.auroc import auroc_by_shift, rank
from bci_bench.scoring.detection import detect_half
from bci_bench.ways.table import score_answers
from tests.support import make_track


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 5, 10**6]))
def test_auroc_and_average_precision_equal_scikit_learns_with_ties(seed, n_levels):
    rng = np.random.default_rng(seed)
    targets = np.r_[True, False, rng.random(200) < 0.1]
    scores = rng.integers(n_levels, size=len(targets)) / 7
    whole = rank(scores, targets)
    assert whole.auroc == pytest.approx(roc_auc_score(targets, scores), abs=1e-12)
    assert whole.average_precision == pytest.approx(average_precision_score(targets, scores))
    assert auc(*whole.roc_curve()) == pytest.approx(whole.auroc)


def test_auroc_at_every_shift():
    rng = np.random.default_rng(0)
    scores, targets = rng.integers(9, size=(51, 2)) * 1.0, rng.random((51, 2)) < 0.3
    expected = [roc_auc_score(np.roll(targets, shift, axis=0), scores) for shift in range(51)]
    np.testing.assert_allclose(auroc_by_shift(scores, targets), expected)


def test_an_event_that_never_occurs_has_no_score_and_a_lead_in_is_not_scored(tmp_path):
    targets, scores = np.zeros((100, 2), bool), np.zeros((100, 2))
    targets[50:60, 0], scores[50:60, 0], scores[:10, 0] = True, 1, 5
    run = Recording("1", "1", np.zeros((1, 100)), targets=targets, lead_in=10)
    metrics, _ = score_answers(make_track(tmp_path, kind="events"), 10, [run], [scores]).summary()
    assert (metrics["auroc"], metrics["auroc:left"]) == (1, 1)
    assert metrics["trials"] == 1
    targets[70:72], targets[:5] = True, True
    assert (
        score_answers(make_track(tmp_path, kind="events"), 10, [run], [scores]).summary()[0][
            "trials"
        ]
        == 3
    )
    assert not [name for name in metrics if name.endswith(":right")]


def test_false_detections_and_delay_at_half_of_the_events():
    scores, targets = np.zeros(1200), np.zeros(1200, bool)
    for start, height, late in [(100, 9, 1), (300, 5, 3), (500, 2, 0), (700, 1, 0)]:
        targets[start : start + 5], scores[start + late] = True, height
    scores[900:925] = 6  # 2.5 s above the threshold of 5: three detections, a second apart
    scores[106] = 8  # within the rest that follows a true detection
    scores[1100] = 4
    detection = detect_half([(scores, targets)], sfreq=10)
    assert (detection.false_per_minute, detection.delay) == (1.5, 0.2)


@pytest.mark.parametrize("level", [0.0, -3.0])
def test_a_detector_that_never_fires_has_no_false_detection_and_no_delay(tmp_path, level):
    targets, scores = np.zeros((600, 2), bool), np.full((600, 2), level)
    targets[100:110], targets[300:310] = True, True
    scores[:20] = min(level, 0) - 1  # until its window is full
    run = Recording("1", "1", np.zeros((1, 600)), targets=targets)
    metrics, _ = score_answers(make_track(tmp_path, kind="events"), 10, [run], [scores]).summary()
    assert (metrics["detected_share"], metrics["false_detections_per_minute"]) == (0, 0)
    assert not [name for name in metrics if name.startswith("detection_delay")]


def test_a_detector_that_finds_few_events_is_read_where_it_fires():
    scores, targets = np.zeros(1200), np.arange(1200) % 300 >= 290
    scores[[294, 700]] = 1
    detection = detect_half([(scores, targets)], sfreq=10)
    assert (detection.found, detection.false_per_minute, detection.delay) == (0.25, 0.5, 0.4)
