import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from bci_bench.cli.main import make_app
from bci_bench.data.inspection.name_patterns import guess_pattern
from bci_bench.errors import InputError
from bci_bench.tracks.catalog import load_track
from tests.conftest import CHECKOUT
from tests.lab_files import assert_holds, session, write_edf, write_fif, write_graz, write_table
from tests.standins import CHANNELS_2A
from tests.support import load_subject

NAMED = ("Fz", "C3", "Cz", "C4", "Pz")
IN_GDF = (
    *(f"EEG-{n}" if n in NAMED else "EEG" for n in CHANNELS_2A),
    "EOG-left",
    "EOG-central",
    "EOG-right",
)


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def inspect(*words, save=None):
    saving = ["--save", str(save)] if save else []
    make_app()(["inspect", *words, *saving], standalone_mode=False)


def test_from_the_competitions_download_to_a_track_as_the_docs_give_it(tmp_path, capsys):
    days = [replace(session(n, 8, IN_GDF), labels=np.arange(n, n + 8) % 4) for n in (1, 2)]
    (folder := tmp_path / "BCICIV_2a_gdf").mkdir()
    write_graz(folder, 1, days)
    (folder / "true_labels").rename(tmp_path / "true_labels")
    inspect(folder.name, save=tmp_path / "study.toml")
    shown = capsys.readouterr().out
    assert '"783" x8' in shown and "a high-pass at 0.5 Hz" in shown and "128 Hz" in shown
    text = (tmp_path / "study.toml").read_text().replace("# prefiltered", "prefiltered")
    manual = (CHECKOUT / "docs" / "recordings.md").read_text()
    documented = tomllib.loads(re.search("```toml\n(.*?)```", manual, re.S)[1])
    assert "labels" in documented and documented.items() <= tomllib.loads(text)["data"].items()
    (tmp_path / "study.toml").write_text(text)
    subject = load_subject(load_track("study.toml"))
    assert_holds(subject, *days)
    assert subject.ch_names[:22] == CHANNELS_2A
    assert (subject.marks, subject.notes) == ((), ())
    with pytest.raises(InputError, match="needs a new file"):
        inspect(folder.name, save=tmp_path / "study.toml")


def test_a_track_shows_counts_but_no_order_and_a_refusal_costs_one_subject(tmp_path, capsys):
    def shown(labels):
        write_edf(tmp_path / "p1_day2.edf", replace(session(2), labels=labels).plus("EMG"))
        with pytest.raises(InputError, match="would refuse subject 2"):
            inspect("--track", "t.toml", "--results", "unused")
        return capsys.readouterr().out

    for name in ("p1_day1", "p1_day2", "p2_day1"):
        write_edf(tmp_path / f"{name}.edf", session(1))
    inspect("p1_day1.edf", save=tmp_path / "t.toml")
    capsys.readouterr()
    labels = np.arange(16) // 10
    text = shown(labels)
    assert text == shown(labels[::-1])
    assert re.search(r"2 +10 +6\n", text) and "EMG: EMG, by its name" in text
    assert "16 trials tested" in text and "asks for session 2" in text


def test_a_files_words_stay_text_in_the_track_and_on_the_terminal(tmp_path, capsys):
    s, names = session(), ('say "a"\\', "b = \x1b[2J")
    inspect(str(write_edf(tmp_path / "{x}.edf", s, s.marks(names))), save=tmp_path / "t.toml")
    assert "\x1b" not in capsys.readouterr().out
    assert set(load_track("t.toml").annotations) == set(names)
    assert len(load_subject(load_track("t.toml")).recordings[0].cues) == 16


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        ("day1.edf day2.edf day1_old.edf", "day{session}.edf"),
        ("a_pre.edf a_post.edf", "a_{session}.edf"),
        ("S001/S001R04.edf S001/S001R08.edf S002/S002R04.edf", "S{subject}/S{subject}R{run}.edf"),
        ("rec_2020-03-05_09-58-11.csv rec_2020-03-06_14-31-20.csv", "rec_{session}.csv"),
        ("s1_20200305T0958.xdf s2_20200411T1020.xdf", "s{subject}_{session}.xdf"),
        ("mi-[2020.03.05-09.58.11].gdf mi-[2021.11.25-10.00.01].gdf", "mi-[{session}].gdf"),
        (
            "muse_2020-03-05--09-58-11_77.csv muse_2020-03-06--10-00-00_3.csv",
            "muse_{session}_{run}.csv",
        ),
        (
            "OpenBCISession_2020-03-05_09-58-11/OpenBCI-RAW-2020-03-05_09-59-02.txt "
            "OpenBCISession_2020-03-06_11-00-00/OpenBCI-RAW-2020-03-06_11-02-40.txt",
            "OpenBCISession_{session}/OpenBCI-RAW-{run}.txt",
        ),
        ("aa_S001.csv aa_S002.csv bb_S001.csv bb_S002.csv", "{subject}_S{session}.csv"),
        (
            "ann-d1-r1.edf ann-d1-r2.edf ann-d2-r1.edf bo-d1-r1.edf",
            "{subject}-d{session}-r{run}.edf",
        ),
        ("raw_S001.csv raw_S002.csv clean_S001.csv clean_S002.csv", "raw_S{subject}.csv"),
        ("aa_sub1.csv aa_sub2.csv bb_sub1.csv", "aa_sub{subject}.csv"),
        ("B0101T.gdf", "B0{subject}0{session}.gdf"),
        (
            "sub-a1/eeg/sub-a1_task-mi_eeg.set sub-b/eeg/sub-b_task-mi_eeg.set "
            "sub-b/eeg/sub-b_task-rest_eeg.set",
            "sub-{subject}/eeg/sub-{subject}_task-mi_eeg.set",
        ),
    ],
)
def test_the_pattern_is_guessed_from_the_neighbours(tmp_path, names, pattern):
    paths = [tmp_path / name for name in names.split()]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    assert guess_pattern(paths[0], tmp_path) == pattern


def test_the_suggestion_has_every_class_and_names_the_files_and_marks_it_leaves_unused(tmp_path):
    s = replace(session(), labels=np.arange(16) % 4)
    starts = [(time - 2, "start") for time, _ in s.marks("abcd")]
    (tmp_path / "eeg" / "pilot").mkdir(parents=True)
    for name in ("2020-03-05_09-58-11", "2020-03-06_14-31-20", "pilot/a\nb"):
        write_edf(
            tmp_path / "eeg" / f"{name}.edf", s, s.marks(["Left", "Right", "Foot", "Up"]) + starts
        )
    inspect("eeg", save=tmp_path / "t.toml")
    text, track = (tmp_path / "t.toml").read_text(), load_track("t.toml")
    assert set(track.outputs) == {"Left", "Right", "Foot", "Up"}
    assert track.split.test == ("2020-03-06_14-31-20",)
    assert 'files unused: "pilot/a\\nb.edf"\n' in text
    assert 'may be classes too: "start"\n' in text


def test_sessions_named_by_their_dates_are_split_in_a_way_that_fits_every_subject(tmp_path):
    for name in ("s1_2020-03-05", "s1_2020-03-06", "s2_2020-04-01", "s2_2020-04-02"):
        write_edf(tmp_path / f"{name}.edf", session(n_trials=4))
    inspect(".", save=tmp_path / "t.toml")
    assert load_track("t.toml").split.scheme == "session-pairs"


def test_a_table_without_names_under_hum_gets_its_columns_unit_and_true_marks(tmp_path):
    s = session()
    hum = 3000 * np.sin(2 * np.pi * 50 * s.times)
    columns = {"": s.times, **{name: row + hum for name, row in s.columns().items()}}
    columns |= {"count": np.arange(s.n_samples) // 500 % 10, "marker": s.line((21, 22))}
    path = write_table(tmp_path / "a.csv", columns)
    path.write_text(path.read_text().partition("\n")[2])
    inspect("a.csv", "--columns", "time,C3,Cz,C4,X,marker", save=tmp_path / "t.toml")
    track = load_track("t.toml")
    assert (track.data.unit, list(track.outputs)) == ("uV", ["21", "22"])
    assert_holds(load_subject(track), replace(s, microvolts=s.microvolts + hum))


def test_a_folder_of_zipped_fif_files_gives_a_track(tmp_path):
    days = session(1, 4), session(2, 4)
    for day, s in enumerate(days, start=1):
        write_fif(tmp_path / f"day{day}_raw.fif.gz", s.raw())
    inspect(".", save=tmp_path / "t.toml")
    assert_holds(load_subject(load_track("t.toml")), *days)


@pytest.mark.parametrize(
    ("apart", "rare", "is_oddball"),
    [
        (0.25, np.random.default_rng(0).permutation(72) < 12, True),
        (1.5, np.random.default_rng(0).permutation(72) < 12, False),
        (0.25, np.random.default_rng(0).permutation(72) < 36, False),
        (0.25, np.arange(72) % 6 == 0, False),
    ],
)
def test_an_oddball_sequence_is_scored_by_auroc(tmp_path, apart, rare, is_oddball):
    marks = [(2 + n * apart, "1" if is_rare else "2") for n, is_rare in enumerate(rare)]
    write_edf(tmp_path / "a.edf", session(), [(1, "start"), *marks])
    inspect("a.edf", save=tmp_path / "t.toml")
    track = load_track("t.toml")
    expected = ("auroc", (0, 0.8), 0.8) if is_oddball else ("kappa", (-1, 4), None)
    assert (track.score.metric, track.score.window, track.score.at) == expected
    if is_oddball:
        assert load_subject(track).recordings[0].labels.tolist() == rare.tolist()
