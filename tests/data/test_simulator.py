import numpy as np
import pytest
from scipy.signal import welch

from bci_bench.data.simulator import Head

CHANNELS = ("Fp1", "C3", "C1", "C4", "Oz")
CUES, LABELS = 500 + 2000 * np.arange(60), np.arange(60) % 2


def simulate(subject=1, day=1):
    return Head(CHANNELS, 250, 0, subject, day).cued_run(1, CUES, LABELS, 121_000)


def power(signal, low, high):
    frequencies, density = welch(signal, 250, nperseg=250)
    return density[..., (frequencies >= low) & (frequencies <= high)].mean(axis=-1)


def desynchronisation(signal, marked, band):
    """At C3, right-hand trials against left-hand ones."""
    trials = power(signal[1, CUES[:, None] + np.arange(250, 1000)], *band)
    return 1 - trials[~marked & (LABELS == 1)].mean() / trials[~marked & (LABELS == 0)].mean()


def test_rhythms_fade_on_the_far_side_and_more_so_in_a_strong_subject():
    strong, weak = simulate(1), simulate(5)
    for band in ((9, 12), (19, 26)):
        assert desynchronisation(*strong, band) > max(0.2, desynchronisation(*weak, band))


def test_the_background_falls_with_frequency_and_neighbours_are_alike():
    signal, marked = simulate()
    assert power(signal[3], 2, 4) > 3 * power(signal[3], 14, 16) > power(signal[3], 60, 80)
    likeness = np.corrcoef(signal)
    assert likeness[1, 2] > likeness[1, 3]
    assert likeness[0, -2] > 0.3 > abs(likeness[4, -2])  # blinks reach Fp1, not Oz
    assert 0 < marked.sum() < 15


def test_a_day_repeats_exactly_and_another_day_drifts():
    assert (simulate()[0] == simulate()[0]).all()
    first, second = (simulate(day=day)[0].std(axis=1) for day in (1, 2))
    assert second == pytest.approx(first, rel=0.4) and second != pytest.approx(first, rel=0.02)
