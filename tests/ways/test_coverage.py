"""Intervals hold and false alarms are rare on the boards of commands, feedback and flashes.

Each case has 48 rows, so three standard errors are 0.095. benchmarks/coverage.py has large ones.
"""

import pytest

from tests.board.simulation import rates
from tests.ways.simulation import Feedback, Flashes, SelfPaced, Stopping


@pytest.mark.parametrize("case", [Stopping, SelfPaced, Feedback, Flashes])
def test_guessers_are_seldom_above_chance_and_skilled_rows_are_covered(case, tmp_path):
    assert rates(case(), tmp_path, n_boards=8, n_rows=6)["above chance"] <= 0.145
    skilled = rates(case(skill=1), tmp_path, n_boards=8, n_rows=6)
    assert min(skilled["interval"], skilled["range"]) >= 0.855 and skilled["above chance"] > 0.5
