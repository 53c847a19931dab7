"""From guesses to the board: intervals and ranges hold, and false alarms are rare.

These runs are small, so their bounds are loose. benchmarks/coverage.py has the large ones.
"""

import pytest

from tests.board.simulation import Cued, Events, rates


@pytest.mark.parametrize(
    "case",
    [Cued(45, memory=0), Cued(45, skill=0.7), Events(seconds=60)],
    ids=["luck", "peak", "events"],
)
def test_intervals_and_ranges_hold(case, tmp_path):
    """With the held-out times kept fixed, the cued ones hold less than 88% of the time."""
    found = rates(case, tmp_path, n_boards=12, n_rows=6)
    assert 0.92 <= found["interval"] < 1
    assert 0.92 <= found["subject's interval"] < 1
    assert found["range"] >= 0.9


@pytest.mark.parametrize(
    ("order", "drift", "marked"),
    [("shuffled", 0.95, 0), ("paired", -0.9, 0), ("4 blocks", 0.95, 1)],
)
def test_drift_raises_few_false_alarms_in_any_order(order, drift, marked, tmp_path):
    found = rates(Cued(60, 20, order=order, drift=drift), tmp_path, n_boards=10, n_rows=3)
    assert found["above chance"] <= 0.1
    assert found["marked"] == marked
