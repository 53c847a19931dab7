"""A sample of scripts/real_cues.py: the subjects whose published cues are the oddest."""

import gzip

import numpy as np
import pytest

from scripts.real_cues import SUFFIX, check_set


def checked(real_data, name, number):
    [outcome] = check_set(real_data / "trial-orders" / f"{name}{SUFFIX}", [number])
    assert outcome.fault == ""
    return outcome


@pytest.mark.parametrize(
    ("name", "number", "splits", "words"),
    [
        ("Jeong2020", 13, "1>2 1>1 2>2", "no run 1 of session 3"),
        ("Tavakolan2017", 3, "2>3 2>4 3>4 2>2 3>3 4>4", "no run 1 of session 1"),
        ("Gao2026", 8, "test", "no run 1 of session 2"),
        ("Liu2024", 20, "test", "2 cues of session 1 are left out"),
        ("Chang2025", 1, "1>2 1>3 2>3 1>1 2>2 3>3", ""),
        ("PhysionetMI", 100, "test", ""),
    ],
)
def test_a_published_oddity_gets_through(real_data, name, number, splits, words):
    outcome = checked(real_data, name, number)
    assert [split.name for split in outcome.splits] == splits.split()
    assert words in " ".join(outcome.notes)


@pytest.mark.parametrize(("name", "number"), [("Beetl2021_B", 4), ("Weibo2014", 1)])
def test_no_class_of_a_default_track_comes_in_a_block(real_data, name, number):
    [split] = checked(real_data, name, number).splits
    classes = [{run.labels.item() for run in fold.test} for fold in split.folds]
    assert classes == [set.union(*classes)] * 5


def test_the_repetitions_of_a_word_are_one_trial(real_data):
    outcome = checked(real_data, "AguileraRodriguez2025", 1)
    labels = np.concatenate([run.labels for run in outcome.splits[0].test])
    assert len(labels) == 120 / 3 and "next cue" not in " ".join(outcome.notes)


@pytest.mark.parametrize(
    ("places", "words"),
    [
        (["0,0", "0,1", "0,2", "1,0", "1,1", "1,2", "2,0", "2,1"], "refused: MOABB skips"),
        ([f"{day},{run}" for day in range(4) for run in range(3)], "the table says (3, 3)"),
    ],
)
def test_cues_that_the_table_does_not_expect_are_a_fault(tmp_path, places, words):
    ways = ["forward", "backward", "left", "right", "up", "down"] * 5
    rows = [f"1,{at},{5 + 8 * n},reach_{way}" for at in places for n, way in enumerate(ways)]
    path = tmp_path / f"Jeong2020{SUFFIX}"
    path.write_bytes(gzip.compress("\n".join(["subject,session,run,onset,class", *rows]).encode()))
    [outcome] = check_set(path)
    assert words in outcome.fault
