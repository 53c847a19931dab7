import csv
import re
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from bci_bench.results.store import load_result
from tests.support import LATERAL, load_subject, make_raw, make_track, save_raw, track_text

DOCS = Path(__file__).parents[2]
PROGRESS = r"\[\d+:\d\d\] .*\n"


@pytest.mark.parametrize(("options", "metric"), [([], "kappa"), (["--events"], "auroc")])
def test_three_commands_from_new_to_a_ranked_row(project, options, metric):
    printed = project.call("new", "my_idea", *options)
    check, run = (line.split()[1:] for line in printed.splitlines()[1:])
    assert "subject 1: ok" in project.call(*check)
    project.call(*run, "--subjects", "1", "--cores", "1")
    assert project.score("my_idea", metric=metric, track=run[1]) > (0.6 if options else 0.3)
    assert re.search(r"my_idea +(cued|events)", project.call("list", "--all"))


def test_editing_a_folders_weights_reruns_it_alone(project):
    weighed = LATERAL.replace(").T\n", ").T * np.loadtxt(__file__ + '.sign')\n")
    project.write("submissions/net/submission.py", f"{weighed}\nPRETRAINED_ON = 'the simulator'")
    scores, written = [], []
    for sign in ("1", "-1"):
        project.write("submissions/net/submission.py.sign", sign)
        project.board("--subjects", "1", submissions=("lateral", "net"))
        scores.append(project.score("net"))
        written.append(project.written_at())
    assert scores[0] == project.score("lateral") > scores[1]
    [(rerun, _)] = written[1].items() - written[0].items()
    result = load_result((project.results / rerun).parent, "1")
    assert (result.submission.name, result.submission.pretrained_on) == ("net", "the simulator")
    assert list(result.submission.files) == ["submission.py", "submission.py.sign"]
    assert "far below chance" in result.evidence.warnings[0]


def test_every_whole_submission_in_the_docs_passes_check(project):
    page = (DOCS / "docs" / "submissions.md").read_text()  # the README's runs with the notebook
    examples = re.findall(r'(?s)```python\n(""".*?)```', page)
    assert len(examples) >= 2
    for code in examples:
        path = project.write("example.py", code)
        assert ": ok" in project.call("check", path, "--track", "small.toml", "--folds", "2")


def test_check_shows_a_crash_in_the_contributors_frames_and_leads_to_the_debugger(project):
    project.write("submissions/lateral.py", LATERAL.replace("pass", "np.stack([len(runs), []])"))
    printed = project.call("check", "lateral", "--track", "small.toml", code=1)
    assert re.findall(r'File "(.*?)", line (\d+)', printed) == [("lateral.py", "9")]
    debug = printed.partition("To debug it: bci-bench ")[2].split("\n")[0].split()
    assert "'C3'" in project.call(*debug, code=1, typed="up\np self.rows, 'C' + '3'\nquit\n")


def test_audit_exits_1_and_its_command_shows_the_same_evidence_again(project):
    project.write("submissions/lateral.py", LATERAL.replace("[self.rows]]", "[self.rows, ::-1]]"))
    printed = project.call("audit", "lateral", "--track", "small.toml", "--subjects", "1", code=1)
    assert "lateral looks ahead" in printed and "earlier ones alone" in printed
    again = printed.partition("To see it again: bci-bench ")[2].split("\n")[0].split()
    repeated = project.call(*again, code=1)
    assert re.sub(PROGRESS, "", repeated) == re.sub(PROGRESS, "", printed)


def sweep_table(project, results="results"):
    folder = project.folder / results / "small" / "sweeps" / "lateral" / "by-seconds"
    with (folder / "sweep.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(folder.rglob("*.svg"))
    return [{column: cell for column, cell in row.items() if column != "seconds"} for row in rows]


def test_sweep_and_check_never_see_the_test_sessions_and_a_sweep_resumes(project):
    project.record(subjects=[1])
    sweep = ["sweep", "lateral", "--track", "small.toml", "--folds", "2", "--cores", "1", "--set"]
    check = ["check", "lateral", "--track", "small.toml"]
    assert "Training data only" in project.call(*sweep, "seconds=0.1,2")
    table, checked = sweep_table(project), re.findall("kappa.*", project.call(*check))
    assert checked and len({str(sorted(row.values())) for row in table}) > 1

    noise = make_raw(7, labels=np.zeros(9, int)).set_annotations(mne.Annotations([], [], []))
    save_raw(noise, project.folder, subject=1, session=2)
    project.call(*sweep, "seconds=0.1,2", "--results", "other")
    assert sweep_table(project, "other") == table
    assert re.findall("kappa.*", project.call(*check)) == checked

    before = project.written_at("small/sweeps/*/stored/*/*.json")
    project.call(*sweep, "seconds=0.1,1,2")
    after = project.written_at("small/sweeps/*/stored/*/*.json")
    assert before.items() < after.items() and len(after) == 3


def test_a_cross_validated_track_says_that_it_hides_nothing(project):
    project.write("small.toml", track_text(split='scheme = "k-fold"\nfolds = 2'))
    assert "hides nothing" in project.call("check", "lateral", "--track", "small.toml")


def test_explore_draws_training_data(project):
    project.record(subjects=[1])
    (project.folder / "sub-1_ses-2_raw.fif").write_text("never opened")
    page = project.call("explore", "small.toml").split("Written to ")[1].strip()
    assert "Training data only" in (project.folder / page).read_text()


def test_exported_answers_score_the_same_but_are_never_ranked(project):
    project.board()
    scores = project.scores()
    for name, options in {"labels.csv": ["--labels"], "mine.csv": []}.items():
        project.call("export", "lateral", "--track", "small.toml", "--out", name, *options)
        printed = project.call("score", name, "--track", "small.toml")
        assert re.search(rf"all +{project.score('lateral'):.6f}", printed)
    assert "not audited" in (project.results / "small" / "leaderboard.md").read_text().lower()
    assert project.scores() == scores

    lines = (project.folder / "mine.csv").read_text().splitlines()
    project.write("short.csv", "\n".join(lines[:5] + lines[6:]))
    refusal = project.call("score", "short.csv", "--track", "small.toml", code=2)
    assert "no row subj1_session2_series1_4" in refusal


def test_pooled_auroc_equals_scikit_learns_on_the_exported_answers(project):
    track = make_track(project.folder, kind="events")
    project.board()
    project.call("export", "lateral", "--track", "small.toml", "--out", "mine.csv")
    answers = pd.read_csv(project.folder / "mine.csv")
    runs = [
        run for name in "12" for run in load_subject(track, name).recordings if run.session == "2"
    ]
    expected = roc_auc_score(
        np.concatenate([run.targets for run in runs]), answers[["left", "right"]]
    )
    assert project.score("lateral", metric="auroc") == pytest.approx(expected, abs=1e-6)
    answers.sample(frac=1, random_state=0).to_csv(
        project.folder / "m.csv", sep=";", decimal=",", index=False
    )
    assert re.search(
        rf"all +{expected:.6f}", project.call("score", "m.csv", "--track", "small.toml")
    )
