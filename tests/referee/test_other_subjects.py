"""What reaches `fit` when a submission learns from others, through `check` and `audit`."""

import ast
import re

import mne
import pandas as pd
import pytest
from typer.testing import CliRunner

from bci_bench.cli.main import make_app
from bci_bench.evaluation import evaluating, progress
from tests.support import FILES, HOLDOUT, SERVERS, make_raw, save_raw, track_text

NEW_SUBJECTS = 'scheme = "new-subjects"\ntest = ["2"]\ngroups = 2'
# Every sample of a file lies near 1000 * subject + 100 * session, and so says where it is from.
TELLS = """\
self.seen = {(r.subject, int(v)) for r in runs for v in np.unique(np.round(r.signal / 100))}
print('FIT', (self.task.subject, sorted(self.seen), sum(len(r.labels) for r in runs)))"""


@pytest.fixture
def command(tmp_path, entry, monkeypatch):
    for subject in (1, 2, 3, 4):
        for session in (1, 2):
            raw = make_raw(10 * subject + session, labels=[0, 1] * 4)
            raw.apply_function(lambda x, s=subject, d=session: x / 2 + (1000 * s + 100 * d) * 1e-6)
            save_raw(raw, tmp_path, subject, session)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(evaluating, "fork_servers", lambda: SERVERS)

    def command(
        split,
        name,
        *options,
        top="OTHER_SUBJECTS = True",
        code=0,
        score="",
        answer="np.zeros((signal.shape[1], 2))",
    ):
        (tmp_path / "t.toml").write_text(track_text(data=FILES, split=split) + score)
        path = entry(top=top, fit=TELLS, answer=answer)
        result = CliRunner().invoke(make_app(), [name, str(path), "t.toml", *options])
        assert result.exit_code == code, result.output
        return result

    return command


def fits(result):
    return [ast.literal_eval(text) for text in re.findall(r"FIT (.*)", result.stdout)]


def test_beside_its_own_it_gets_the_others_training_sessions_alone(command):
    result = command(HOLDOUT, "audit", "--subjects", "2", "--others", "1-3")
    assert fits(result) == [("2", [("1", 11), ("2", 21), ("3", 31)], 24)] * 2
    assert "learnt from: 1,3." in result.stdout
    assert fits(command(HOLDOUT, "audit", "--subjects", "2", top=""))[0] == ("2", [("2", 21)], 8)


def test_check_holds_its_fold_out_and_opens_nobodys_test_session(command, tmp_path):
    for path in tmp_path.glob("*ses-2*"):
        path.write_text("never opened")
    seen = fits(command(HOLDOUT, "check", "--folds", "2"))
    assert seen == [("1", [("1", 11), ("2", 21), ("3", 31), ("4", 41)], 28)] * 3


def test_new_subjects_give_nothing_of_their_own_and_share_one_fit(command):
    first = ("1,2", [("3", 31), ("3", 32), ("4", 41), ("4", 42)], 32)
    second = ("3,4", [("1", 11), ("1", 12), ("2", 21), ("2", 22)], 32)
    # One for the group, and then the one more for each subject that shows that training repeats.
    assert fits(command(NEW_SUBJECTS, "audit", top="")) == [first] * 3 + [second] * 3


def test_check_on_new_subjects_leaves_everyones_test_session_out(command):
    assert fits(command(NEW_SUBJECTS, "check", top=""))[0] == ("1,2", [("3", 31), ("4", 41)], 16)


def test_a_broken_other_is_passed_over_aloud_and_the_command_to_repeat_names_the_others(
    command, tmp_path
):
    save_raw(make_raw().set_annotations(mne.Annotations([], [], [])), tmp_path, 3, 1)
    result = command(HOLDOUT, "audit", "--subjects", "1")
    assert "Subject 3 is passed over" in result.stderr and "learnt from: 2,4." in result.stdout
    failed = command(
        HOLDOUT, "check", "--others", "1-2", top="OTHER_SUBJECTS = True\n1 / 0", code=1
    )
    assert "--others 1-2 --debug" in failed.stdout


def test_progress_goes_to_standard_error_and_the_held_out_score_leads(command, monkeypatch):
    monkeypatch.setattr(progress, "LOG_SECONDS", 0.001)
    result = command(HOLDOUT, "check", "--folds", "2")
    assert re.search(r"\[00:\d\d\] subject 1: fitting fold 1 of 2", result.stderr)
    assert "fitting" not in result.stdout
    assert re.search(r"ok\n  held-out kappa 0\.0+; chance reaches .*\n  Peak: kappa", result.stdout)
    assert "Warning: Its guess never changes" in result.stdout


def test_export_learns_from_the_others_too(command, tmp_path):
    answer = "np.full((signal.shape[1], 2), len(self.seen))"
    command(
        HOLDOUT, "export", "--subjects", "1", "--others", "1-3", "--out", "a.csv", answer=answer
    )
    assert set(pd.read_csv(tmp_path / "a.csv")["left"]) == {3}


def test_one_decision_has_no_peak_and_session_pairs_have_a_chance_level(command):
    decided = command(HOLDOUT, "audit", "--subjects", "1", top="", score="at = 3.5").stdout
    assert "at the decision, 3.5 s; chance reaches" in decided and "Peak" not in decided
    paired = command('scheme = "session-pairs"\nfolds = 2', "audit", "--subjects", "1", top="")
    assert re.search(r"held-out kappa .* session pairs?; chance reaches", paired.stdout)
