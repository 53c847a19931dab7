import json
import re

import pytest

from bci_bench.results.model import FORMAT_VERSION
from tests.support import LATERAL, make_raw, save_raw, track_text

FILTFILT = LATERAL.replace(
    "signal[self.rows]]", "filtfilt([1, 1], [2], signal[self.rows], padlen=0)]"
).replace("import numpy as np", "import numpy as np\nfrom scipy.signal import filtfilt")


def test_a_board_from_nothing_and_only_what_changed_after_that(project):
    project.write("submissions/peeks.py", FILTFILT)
    project.write("submissions/breaks.py", LATERAL.replace("pass", "1 / 0"))
    names = ("lateral", "peeks", "breaks", "chance")
    printed = project.board(submissions=names)
    assert "looks_ahead" in printed and "results/small/index.html" in printed
    statuses = project.statuses()
    assert [statuses[name, "2"] for name in names] == ["ok", "looks_ahead", "crashed", "ok"]
    assert {name for name, subject in statuses if subject == "all"} == {"lateral", "chance"}
    [row] = [r for r in project.scores() if (r["submission"], r["subject"]) == ("peeks", "1")]
    assert (row["split"], row["metric"], row["value"]) == ("test", "kappa", "")
    assert project.score("lateral") == pytest.approx(
        (project.score("lateral", "1") + project.score("lateral", "2")) / 2, abs=1e-6
    )
    assert "ZeroDivisionError" in (project.results / "small" / "leaderboard.md").read_text()
    assert "small/index.html" in (project.results / "index.html").read_text()

    everything = project.written_at("**/*")
    project.board(submissions=names)
    assert project.written_at("**/*").keys() == everything.keys()
    assert {k: v for k, v in project.written_at("**/*").items() if "lock" not in k}.items() <= (
        everything.items()
    )

    project.run("--results", "again", "--cores", "2", submissions=names)
    first, second = (
        project.folder / each / "small" / "scores.csv" for each in ("results", "again")
    )
    assert first.read_bytes() == second.read_bytes()

    before = project.written_at()
    project.write("submissions/breaks.py", LATERAL.replace("=2.0", "=1.0"))
    project.board(submissions=names)
    changed = {name for name, time in project.written_at().items() if time != before[name]}
    assert changed == {"small/stored/breaks/1.json", "small/stored/breaks/2.json"}


def test_a_run_for_one_submission_keeps_current_rows_and_drops_stale_ones(project):
    for name in ("kept", "edited", "deleted"):
        project.write(f"submissions/{name}.py", LATERAL)
    project.board("--subjects", "1", submissions=("kept", "edited", "deleted"))
    project.write("submissions/edited.py", LATERAL + "# edited\n")
    (project.folder / "submissions" / "deleted.py").unlink()
    project.board("--subjects", "1")
    assert {name for name, _ in project.statuses()} == {"kept", "lateral"}

    project.board()
    assert ("kept", "1") in project.statuses() and ("kept", "all") not in project.statuses()


def test_content_decides_what_reruns(project):
    project.record()
    project.board()
    before = project.written_at()
    for path in [*project.folder.glob("*.fif"), project.folder / "submissions" / "lateral.py"]:
        path.write_bytes(path.read_bytes())
    project.board()
    assert project.written_at() == before

    track = project.folder / "small.toml"
    track.write_text(track.read_text().replace("A test", "Retitled"))
    project.board()
    assert "Retitled" in (project.results / "small" / "index.html").read_text()
    assert project.written_at() == before

    save_raw(make_raw(99), project.folder, subject=2, session=2)
    project.board()
    changed = [name for name, time in project.written_at().items() if time != before[name]]
    assert changed == ["small/stored/lateral/2.json"]

    namesake = project.write("other/small.toml", track_text())
    assert "another track of that name" in project.board(track=namesake, code=2)


def test_a_stored_result_says_how_to_make_it_again(project):
    project.record(subjects=[1])
    project.board()
    stored = json.loads((project.results / "small" / "stored" / "lateral" / "1.json").read_text())
    provenance = stored["provenance"]
    assert stored["format_version"] == FORMAT_VERSION and provenance["sandbox"]
    hashes = [stored["submission"]["sha256"], provenance["track_sha256"]]
    assert all(
        re.fullmatch("[0-9a-f]{64}", h) for h in [*hashes, *provenance["data_files"].values()]
    )
    assert len(provenance["data_files"]) == 2 and "numpy" in provenance["packages"]
    assert str(provenance["seed"]) in stored["command"]
    audited = project.call(*stored["command"].split()[1:])
    assert f"kappa {project.score('lateral', '1'):.6f}" in audited
    assert stored["evidence"]["control"] in audited
    assert "Latency for 40 ms blocks: median" in audited and "times real time" in audited


def test_session_pairs_and_their_mean(project):
    data = 'source = "simulated"\nsubjects = 1\ndays = 3\nruns_per_day = 1\ntrials_per_run = 12'
    project.write("small.toml", track_text(data=data, split='scheme = "session-pairs"\nfolds = 2'))
    project.board()
    pairs = ["1>2", "1>3", "2>3"]
    assert {row["split"] for row in project.scores()} == {*pairs, "1>1", "2>2", "3>3", "test"}
    mean = sum(project.score("lateral", split=pair) for pair in pairs) / 3
    assert project.score("lateral") == pytest.approx(mean, abs=2e-6)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "bciciv2a"], "Did you mean 'bciciv-2a'"),
        (["run", "small.toml", "--submission", "latral"], "Did you mean 'lateral'"),
        (["run", "small.toml", "--subjects", "1-3"], "no subject '3'"),
        (["run", "small.toml", "--results", "small.toml"], "small.toml"),
        (["run", "--subject", "1"], "--subjects"),
        (["run", "grasp-and-lift"], "train.zip"),
        (["sweep", "lateral", "--set", "second=1,2"], "Did you mean 'seconds'"),
        (["sweep", "lateral", "--set", "seconds=(1,"], "Cannot read"),
        (["check", "lateral", "--track", "small.toml", "--folds", "99"], "more than the 32 trials"),
        (["new", "../idea"], "cannot name"),
        (["new", "lateral"], "already"),
    ],
)
def test_wrong_input_exits_2_with_the_cause(project, arguments, words):
    assert words in project.call(*arguments, code=2)


def test_an_impossible_split_is_refused_before_any_fit(project):
    project.record(sessions=[1], split='scheme = "session-pairs"')
    printed = project.board(code=2)
    assert "only one" in printed and not project.fitted()


def test_band_power_reaches_its_known_level_on_the_real_2b_trials(project, real_data):
    track = real_data / "bci-iv-2b-trials" / "bciciv-2b-trials.toml"
    project.board(track=track, submissions=["bandpower_lda"])
    assert project.score("bandpower_lda", track=track.stem) == pytest.approx(0.44, abs=0.05)
    assert "prefiltered" in (project.results / track.stem / "leaderboard.md").read_text()
