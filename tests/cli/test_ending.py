"""What a run plays by default, and what it and the other commands print."""

import re
from unittest.mock import Mock

import pytest

from bci_bench.cli import ending
from bci_bench.evaluation.entrants import played_by_default
from bci_bench.pipeline import handover
from bci_bench.tracks.catalog import load_track
from tests.support import LATERAL, track_text

FOR_EVENTS = LATERAL + 'KINDS = ("events",)\n'


def test_a_run_ends_with_the_top_the_named_rows_and_the_faults(project, monkeypatch):
    monkeypatch.setattr(ending, "TOP", 1)
    listed = 'submissions = ["lateral", "chance", "breaks", "unfit_a", "unfit_b"]'
    project.record(subjects=[1], top=listed)
    project.write("submissions/breaks.py", LATERAL.replace("pass", "1 / 0"))
    for name in ("unfit_a", "unfit_b"):
        project.write(f"submissions/{name}.py", FOR_EVENTS)

    printed = project.board(submissions=())
    assert re.search(r"breaks, subject 1: crashed \(!\)", printed)
    assert printed.count(handover.TROUBLE) == 1
    assert len({name for name, _ in project.statuses()}) == 5
    end = printed[printed.index("small: A test") :]
    score = project.score("lateral", metric="kappa_held_out")
    assert re.search(rf"1 +lateral +{score:.3f}", end) and not re.search(r"2 +chance", end)
    assert "ZeroDivisionError" in end and "bci-bench audit breaks" in end
    [skipped] = [line for line in end.splitlines() if "unfit_" in line]
    assert "unfit_a, unfit_b" in skipped and "events" not in end
    assert "events tracks only" in (project.results / "small" / "board.txt").read_text()

    end = project.board(submissions=("chance", "unfit_a"))
    assert re.search(r"2 +chance .*not above chance", end) and re.search(r"1 +lateral", end)
    assert re.search(r"unfit_a: skipped.*events tracks only", end) and "Skipped: unfit_b" in end


@pytest.mark.parametrize(
    ("top", "words"),
    [
        ('submissions = ["latral"]', "Did you mean 'lateral'"),
        ('submissions = "lateral"\nentrants = "submissions"', "Remove one"),
    ],
)
def test_a_wrong_list_of_default_rows_is_refused(project, top, words):
    project.write("small.toml", track_text(top=top))
    assert words in project.board(submissions=(), code=2)


def test_the_first_board_has_rows_that_ship_and_need_no_extras():
    track = load_track("demo-quick")
    rows = played_by_default(track)
    assert {row.name for row in rows} == set(track.submissions) > {"chance"}
    assert not any(row.requires or row.refusal(**track.way.demands) for row in rows)


def test_only_downloads_and_each_submissions_first_trouble_stay_on_the_screen():
    news = [
        "evaluate small: good, subject 1: ok, kappa 0.50",
        *(f"evaluate small: bad, subject {s}: crashed{handover.TROUBLE}" for s in "12"),
    ]
    progress = Mock()
    handover._follow([*(f"bci-bench: {n}\n" for n in news), "downloading: A01T.mat\n"], progress)
    said = [call.args[0] for call in progress.say.call_args_list]
    assert said == ["evaluate small: bad, subject 1: crashed", "downloading: A01T.mat"]


def test_list_says_what_a_submission_is_for(project):
    declared = 'KINDS = ("cued",)\nPARADIGMS = ("ssvep",)\nCOMMANDS = True\nFEEDBACK = True\n'
    project.write("submissions/mine.py", LATERAL + declared)
    project.write("submissions/torn.py", "def build(:")
    printed = project.call("list")
    assert re.search(r"cued +ssvep +commands +feedback +mine", printed)
    assert "torn is not valid Python" in printed and "Weibo2014" not in printed
    of_one = project.call("list", "demo-stopping")
    assert "fixed_time" in of_one and "fbcsp" not in of_one
