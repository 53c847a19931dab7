"""Spatial filters against MNE, SciPy and planted sources."""

import mne
import numpy as np
import pytest
from scipy.linalg import eigh

from bci_bench import Run, Skip, Task
from bci_bench import blocks as b

GRID = [f"{row}{column}" for row in ("F", "FC", "C", "CP", "P") for column in "531z246"]
MIXING = np.random.default_rng(0).normal(size=(6, 6))


def task_with(names, types=()):
    return Task("cued", 100.0, tuple(names), ("left", "right"), (0, 4), types)


def mixed_trials(n_classes):
    """Class k is weak in source k."""
    labels = np.arange(60) % n_classes
    sources = np.random.default_rng(1).normal(size=(60, 6, 200))
    sources[np.arange(60), labels] *= 0.3
    return MIXING @ sources, labels


def alignment(u, v):
    return abs(u @ v) / np.linalg.norm(u) / np.linalg.norm(v)


def test_csp_solves_the_generalised_eigenproblem_of_the_joined_windows():
    windows, labels = mixed_trials(2)
    own, other = (np.cov(np.hstack(windows[labels == k]), bias=True) for k in (0, 1))
    expected = eigh(own, own + other)[1].T[[0, 1, -2, -1]]
    np.testing.assert_allclose(np.abs(b.CSP(2).fit(windows, labels).matrix), np.abs(expected))


def test_csp_patterns_are_the_planted_sources():
    csp = b.CSP().fit(*mixed_trials(4))
    patterns = dict(zip(csp.names("abcd"), csp.patterns, strict=True))
    assert len(patterns) == 8
    for k, name in enumerate("abcd"):
        assert alignment(patterns[f"{name}, low 1"], MIXING[:, k]) > 0.99


def test_csp_gives_no_weight_to_a_flat_channel_or_a_lost_dimension():
    windows, labels = mixed_trials(2)
    windows -= windows.mean(axis=1, keepdims=True)
    matrix = b.CSP(9).fit(np.pad(windows, ((0, 0), (0, 1), (0, 0))), labels).matrix
    assert len(matrix) == 4  # five dimensions hold two pairs
    np.testing.assert_allclose([matrix[:, -1], matrix.sum(axis=1)], 0, atol=1e-9)


@pytest.mark.parametrize(("reference", "theirs"), [("average", "average"), ("ears", ["M1", "M2"])])
def test_references_are_mnes(reference, theirs):
    names, types = ["C3", "M1", "Cz", "M2", "VEOG"], ("eeg",) * 4 + ("eog",)
    signal = np.random.default_rng(2).normal(size=(5, 20))
    raw = mne.io.RawArray(signal.copy(), mne.create_info(names, 100.0, types), verbose=False)
    expected = raw.set_eeg_reference(theirs, verbose=False).get_data()
    block = b.rereference(task_with(names, types), reference)
    assert block.sites == ((0, 2) if reference == "ears" else (0, 1, 2, 3))
    np.testing.assert_allclose(block(signal), expected[list(block.sites)])


def test_names_match_whatever_their_case_padding_or_age():
    task = task_with(["c3..", "EEG:CZ", "T4"])
    assert b.Pick(task, ["T8", "Cz", "C3"])(np.arange(3.0)[:, None]).ravel().tolist() == [2, 1, 0]
    with pytest.raises(Skip, match="C4"):
        b.Pick(task, ["C3", "C4"])


@pytest.mark.parametrize(
    ("site", "neighbours", "expected"),
    [
        ("C3", 4, {"FC3", "CP3", "C1", "C5"}),
        ("c4", 4, {"FC4", "CP4", "C2", "C6"}),
        ("C3", "large", {"F3", "P3", "Cz", "T3"}),
        ("C4", "large", {"F4", "P4", "Cz", "T4"}),
        ("Cz", "large", {"Fz", "Pz", "C3", "C4"}),
        ("C3", {"c3": ["F1", "P2"]}, {"F1", "P2"}),
    ],
)
def test_laplacians_take_the_textbook_neighbours(site, neighbours, expected):
    names = [*GRID, "T3", "T4"]
    (row,) = b.Laplacian(task_with(names), [site], neighbours).matrix
    assert {names[i] for i in np.flatnonzero(row < 0)} == expected
    assert names[row.argmax()].lower() == site.lower()
    assert (row.max(), row.sum()) == (1, 0)


@pytest.mark.parametrize("neighbours", [4, "large"])
def test_a_laplacian_without_neighbours_is_skipped(neighbours):
    with pytest.raises(Skip, match="C3"):
        b.Laplacian(task_with(["C3", "Cz", "C4", "O1", "O2", "Fp2"]), ["C3"], neighbours)


def test_eog_regression_takes_out_planted_blinks():
    generator = np.random.default_rng(3)
    brain, eyes = generator.normal(size=(3, 20_000)), generator.normal(0, 30, (2, 20_000))
    signal = np.vstack([brain + MIXING[:3, :2] @ eyes, eyes])
    task = task_with("abcde", ("eeg",) * 3 + ("eog",) * 2)
    block = b.EOGRegression(task).fit([Run(signal + 100), Run(signal * 2 - 500)])
    np.testing.assert_allclose(block(signal), brain, atol=0.1)
    with pytest.raises(Skip, match="EOG"):
        b.EOGRegression(task_with("abc"))
