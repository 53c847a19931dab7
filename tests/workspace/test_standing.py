"""Whether a record still stands, for each thing that can have changed since it was made."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from bci_bench import __version__
from bci_bench.errors import InputError
from bci_bench.files import hash_file
from bci_bench.results import corrections
from bci_bench.results.standing import State
from bci_bench.results.store import load_result
from bci_bench.sandbox.limits import NOT_SANDBOXED, Limits
from bci_bench.scoring.metrics import KAPPA
from bci_bench.workspace import lineup as lineups
from bci_bench.workspace.status import why_due
from tests.support import LATERAL, make_raw, save_raw

STORED = Path("results/small/stored")


def made(**changes):
    return lambda record: record["provenance"].update(changes)


def test_places_line_ends_and_titles_change_nothing(keeper, project, monkeypatch, tmp_path):
    keeper.run("lateral")
    moved = shutil.copytree(project.folder, tmp_path / "moved")
    shutil.rmtree(project.folder / "submissions")
    monkeypatch.chdir(moved)
    (moved / "days").mkdir()
    for path in moved.glob("*.fif"):
        path.rename(moved / "days" / path.name)
    track = Path("small.toml").read_text().replace('"sub-', '"days/sub-').replace("A test", "B")
    Path("small.toml").write_text(track)
    for path in (Path("submissions/lateral.py"), Path("small.toml"), STORED / "lateral/1.json"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert keeper.row().state == State.CURRENT
    assert keeper.run("lateral") == []


def test_a_record_names_what_made_it_and_no_place_or_label(keeper, project):
    entry = project.write("elsewhere/mine.py", LATERAL)
    broken = project.write("elsewhere/broken.py", LATERAL.replace("pass", "open('/no/such/x')"))
    keeper.run(str(entry), str(broken), track=str(project.folder / "small.toml"))
    assert all(str(project.folder) not in p.read_text() for p in STORED.glob("*/*.json"))
    result = load_result(STORED / "mine", "1")
    provenance = result.provenance
    assert provenance.packages["bci-bench"] == __version__
    assert {"python", "numpy"} <= provenance.packages.keys() and "mne" in provenance.readers
    assert "referee" in provenance.code and re.fullmatch(r"\d{4}-\d\d-\d\d", provenance.date)
    assert result.command.startswith("bci-bench audit elsewhere/mine.py --track small.toml")

    labels, guesses = result.array("test", "labels"), result.array("test", "guesses")
    assert KAPPA.course(guesses, labels, 2).max() == result.headline["kappa_all_trials"]
    with np.load(STORED / "mine" / "1.npz") as kept:
        assert not {"test/labels", "test/kappa", "test/accuracy"} & set(kept)
        assert not any(np.array_equal(array, labels) for array in kept.values())


def test_arrays_of_the_labels_come_back_wherever_the_data_is_prepared(keeper):
    keeper.run("lateral")
    before = dict(load_result(STORED / "lateral", "1").arrays)
    shutil.rmtree("results/.work")
    result = load_result(STORED / "lateral", "1")
    assert np.array_equal(result.array("test", "guesses"), before["test/guesses"])
    with pytest.raises(InputError, match="bci-bench status small"):
        result.array("test", "labels")
    keeper.lineup("lateral")
    assert dict(result.arrays).keys() == before.keys()
    assert all(np.array_equal(result.arrays[name], array) for name, array in before.items())


def test_without_prepared_data_the_files_tell_whether_a_fit_is_due(keeper, project):
    keeper.run("lateral")
    shutil.rmtree("results/.work")
    assert keeper.lineup("lateral", prepare=False).due() == []
    save_raw(make_raw(99), project.folder, 1, 2)
    [due] = keeper.lineup("lateral", prepare=False).due()
    assert "data may have changed" in due.reason
    assert keeper.row().reason(State.OUT_OF_DATE) == "the data changed"


@pytest.mark.parametrize(
    ("field", "name", "words"),
    [
        ("packages", "python", "Python 0.1 (here 3."),
        ("packages", "numpy", "numpy 0.1 (here "),
        ("packages", "absent-library", "absent-library 0.1 (here absent)"),
        ("code", "referee", f"other code of bci-bench {__version__} (referee)"),
        ("code", "blocks/lda.py", "(blocks/lda.py)"),
    ],
)
def test_other_versions_keep_the_row_marked_until_a_run_names_it(keeper, field, name, words):
    keeper.run("lateral")
    keeper.edit(lambda record: record["provenance"][field].update({name: "0.1"}))
    board = keeper.gathered().board()
    assert words in board.other_versions["lateral"]
    assert "other versions" in board.results["lateral"]["1"].backing
    assert any(words in line for line in why_due(keeper.lineup("lateral")))
    assert ("lateral", "1") in [(job.variant.name, job.subject) for job in keeper.lineup().due()]
    assert keeper.run("lateral") == [("lateral", "1")] and keeper.row().state == State.CURRENT


def test_only_the_blocks_that_a_submission_uses_are_in_its_record(keeper):
    keeper.run("lateral", "bandpower_lda")
    plain, built = (
        load_result(STORED / name, "1").provenance for name in ("lateral", "bandpower_lda")
    )
    assert not any(part.startswith("blocks/") for part in plain.code)
    assert "blocks/filters.py" in built.code and "blocks/trained.py" not in built.code


def test_a_failure_is_played_again_only_if_the_machine_may_be_to_blame(keeper, project):
    project.write("submissions/lateral.py", LATERAL.replace("pass", "1 / 0"))
    keeper.run("lateral")
    assert keeper.run("lateral") == []
    keeper.edit(lambda record: record["verdict"].update(transient=True))
    assert keeper.run("lateral") == [("lateral", "1")]


def test_each_change_that_unranks_a_row_is_given_in_words(keeper, project, monkeypatch):
    def reason():
        gathered = keeper.gathered()
        board = gathered.board()
        assert board.results == {} and board.out_of_date["lateral"] in gathered.notes()[0]
        return board.out_of_date["lateral"]

    keeper.run("lateral")
    track = Path("small.toml").read_text()
    project.write("small.toml", track.replace('"kappa"', '"auroc"') + "at = 2.0\n")
    assert '[score] metric from "kappa" to "auroc"' in reason()
    project.write("small.toml", track)

    project.write("submissions/lateral.py", LATERAL + "# edited\n")
    assert reason() == "the submission changed"
    project.write("submissions/lateral.py", LATERAL)

    with monkeypatch.context() as patch:
        later = corrections.Correction("kappa was wrong", bears_on=lambda result: True)
        patch.setitem(corrections.CORRECTIONS, max(corrections.CORRECTIONS) + 1, later)
        assert reason() == "kappa was wrong"

    record = (STORED / "lateral/1.json").read_text()
    keeper.edit(made(correction=99))
    assert "a later bci-bench" in reason()
    (STORED / "lateral/1.json").write_text(record)
    keeper.edit(made(others_sha256="0" * 64))
    assert reason() == "the other subjects, or their data, changed"
    (STORED / "lateral/1.json").write_text(record)
    keeper.edit(lambda record: record["splits"][0]["metrics"].update(kappa_held_out=0.99))
    assert "kappa_held_out is 0.99, but its answers give" in reason()
    keeper.edit(lambda record: record.update(arrays_sha256=""))
    assert "without its answers" in reason()
    (STORED / "lateral/1.json").write_text("<<<<<<< HEAD\n" + record)
    assert "damaged" in reason()
    assert keeper.run("lateral") == [("lateral", "1")] and keeper.row().state == State.CURRENT


@pytest.mark.parametrize(
    ("part", "key", "value", "words"),
    [
        ("submission", "tuned_on", [], "TUNED_ON"),
        ("submission", "uses_eog", True, "USES_EOG"),
        ("task", "sfreq", 1000.0, "sampling rate"),
        ("task", "ch_names", ["C3"], "channels"),
        ("task", "window", [0, 1], "window"),
    ],
)
def test_a_record_that_misstates_its_file_or_its_data_is_played_again(
    keeper, project, part, key, value, words
):
    project.write("submissions/lateral.py", LATERAL + "TUNED_ON = ('small',)\n")
    keeper.run("lateral")
    keeper.edit(lambda record: record[part].update({key: value}))
    assert words in keeper.row().reason(State.OUT_OF_DATE)
    assert [job.subject for job in keeper.lineup("lateral").due()] == ["1"]


def test_a_changed_guess_is_found_though_its_hash_was_mended(keeper):
    keeper.run("lateral")
    path = STORED / "lateral/1.npz"
    with np.load(path) as kept:
        arrays = dict(kept)
    arrays["test/guesses"][0] ^= 1
    np.savez(path, **arrays)
    keeper.edit(lambda record: record.update(arrays_sha256=hash_file(path)))
    assert "but its answers give" in keeper.row().reason(State.OUT_OF_DATE)


def test_a_second_checkout_ranks_only_its_own_files(keeper, project, monkeypatch, tmp_path):
    project.write("ideas/mine.py", LATERAL)
    keeper.run("lateral", "ideas/mine.py")
    monkeypatch.chdir(shutil.copytree(project.folder, tmp_path / "second"))
    assert set(keeper.gathered().board().results) == {"lateral", "mine"}
    assert "mine" in [variant.name for variant in keeper.lineup().variants]
    Path("submissions/lateral.py").unlink()
    Path("ideas/mine.py").write_text("raise RuntimeError")
    gathered = keeper.gathered()
    assert gathered.board().results == {} and list(gathered.board().out_of_date) == ["mine"]
    assert "lateral is dropped from small: its file is not in this project" in gathered.notes()[0]


def test_a_result_from_outside_the_sandbox_is_played_again_inside(keeper, monkeypatch):
    keeper.run("lateral")
    keeper.edit(made(sandbox=NOT_SANDBOXED))
    monkeypatch.setattr(lineups, "sandbox_here", lambda: NOT_SANDBOXED)
    assert keeper.lineup("lateral").due() == []
    monkeypatch.setattr(lineups, "sandbox_here", lambda: "landlock")
    assert [job.reason for job in keeper.lineup("lateral").due()] == [
        "it was made without the sandbox"
    ]


def test_a_library_that_is_missing_here_costs_no_row(keeper, project):
    path = project.write("submissions/lateral.py", LATERAL + "REQUIRES = ('absent_library',)\n")
    project.write("submissions/works.py", LATERAL)
    keeper.run("works", "lateral")
    assert keeper.run("lateral") == []
    sha256 = json.loads((STORED / "lateral/1.json").read_text())["submission"]["sha256"]
    shutil.copytree(STORED / "works", STORED / "lateral", dirs_exist_ok=True)
    keeper.edit(lambda record: record["submission"].update(sha256=sha256, reference=path.stem))
    keeper.edit(lambda record: record["provenance"]["packages"].update(absent_library="1.0"))
    assert keeper.run("lateral") == [] and keeper.row().state == State.OTHER_VERSIONS


def test_the_boards_command_carries_each_rows_limits(keeper, project):
    project.write("submissions/other.py", LATERAL)
    keeper.run("lateral", limits=Limits(seconds=90.5))
    keeper.run("other")
    assert keeper.gathered().board().command.splitlines() == [
        "bci-bench run small.toml --time-limit 90.5 --submission lateral",
        "bci-bench run small.toml --submission other",
    ]
    assert keeper.run("lateral") == []
    [due] = keeper.lineup("other", limits=Limits(seconds=60)).due()
    assert due.reason == "it ran under other limits" and due.seconds > 0


def test_copying_records_merges_two_results_folders(keeper, project):
    project.write("ideas/other.py", LATERAL.replace("=2.0", "=1.0"))
    keeper.run("lateral")
    keeper.run("ideas/other.py", results=Path("deep/down/theirs"))
    shutil.copytree("deep/down/theirs/small/stored", STORED, dirs_exist_ok=True)
    assert keeper.run("lateral", "ideas/other.py") == []
    assert [row.state for row in keeper.gathered().rows] == [State.CURRENT, State.CURRENT]


def test_a_row_of_other_subjects_does_not_leave_without_a_word(keeper, project):
    project.record(subjects=[1, 2])
    keeper.run("lateral", subjects="2")
    assert keeper.gathered(subjects="1").notes() == [
        "lateral is not on small: it has no result for these subjects."
    ]
