"""Insights are lined up by channel name, frequency and label before they are averaged."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from bci_bench.board.reliance import averaged_insights
from bci_bench.report.figures.scalp import PIXELS, draw_scalps
from tests.report.factory import Factory


@pytest.fixture
def combine(tmp_path):
    def combined(*reports):
        """The data that is drawn, from each subject's channels and one insight."""
        results = []
        for subject, (channels, insight) in enumerate(reports):
            result = Factory(tmp_path).result("a", str(subject), insights=[insight])
            result.task = replace(result.task, ch_names=channels, ch_types=())
            results.append(result)
        [(_, _, (_, _, data))] = averaged_insights(results)
        return data

    return combined


def test_patterns_of_opposite_sign_and_other_channel_order_do_not_cancel(combine):
    pattern = {"kind": "scalp", "title": "CSP", "signed": True}
    data = combine(
        (("C3", "C4"), pattern | {"maps": {"first": [4, 1]}}),
        (("c4", "Cz", "c3"), pattern | {"maps": {"first": [0, 1, -2]}}),
    )
    assert data["channels"] == ["C3", "C4", "Cz"]
    np.testing.assert_allclose(
        data["values"][:, 0], [[1, 0.125, 0.5], [1, 0.25, np.nan], [-1, 0, 0.5]]
    )


def test_curves_meet_on_one_axis_and_are_not_extended(combine):
    curve = {"kind": "curve", "title": "Loss", "xlabel": "epoch", "ylabel": "loss"}
    data = combine(
        (("C3",), curve | {"x": [3, 1], "lines": {"train": [0, 4]}}),
        (("C3",), curve | {"x": [1, 2], "lines": {"train": [6, 5]}}),
    )
    assert data["x"].tolist() == [1, 2, 3]
    np.testing.assert_allclose(data["lines"][0][1], [[4, 2, 0], [6, 5, np.nan]])


def test_a_subject_with_large_weights_does_not_rule_the_mean(combine):
    weights = {"kind": "channel_frequency", "title": "Weights", "frequencies": [10, 20]}
    data = combine(
        (("C3",), weights | {"values": [[1000, 0]]}), (("C3",), weights | {"values": [[0, 1]]})
    )
    assert data["values"][0].tolist() == [[0.5, 0.5]]


def drawn_image(channels, values):
    figure = Figure()
    draw_scalps(figure, channels, ["S1"], ["map"], np.array([[values]], float))
    return figure.axes[0].images[0].get_array()


@pytest.mark.parametrize(("channel", "front", "right"), [(0, False, False), (3, True, True)])
def test_the_head_is_seen_from_above_with_the_nose_up(channel, front, right):
    image = drawn_image(["EEG:P3", "p4..", "F3", "F4", "EOG"], np.eye(5)[channel])
    row, column = np.unravel_index(image.argmax(), image.shape)
    assert (row < PIXELS / 2, column > PIXELS / 2) == (front, right)
    assert image.max() > 0.9


def test_channels_without_positions_get_a_plain_map():
    assert drawn_image(["1", "2", "C3"], [0, 1, 0.5]).tolist() == [[0], [1], [0.5]]


def test_each_training_sessions_curve_is_a_line_of_one_figure(tmp_path):
    curve = {"kind": "curve", "x": [0.0, 1.0], "xlabel": "", "ylabel": ""}
    insights = [
        curve | {"title": f"{title}, session {session}", "lines": lines}
        for session in (1, 2)
        for title, lines in [("Best", {"a": [session, 0]}), ("Two", {"a": [1, 2], "b": [3, 4]})]
    ]
    result = Factory(tmp_path, "demo-sessions").result("a", "1", insights=insights)
    (best, _, (_, _, data)), (other, *_) = averaged_insights([result])
    assert (best, other) == ("Best", "Two, session 1")
    assert [(name, y.tolist()) for name, y in data["lines"]] == [
        ("session 1", [[1, 0]]),
        ("session 2", [[2, 0]]),
    ]
