import shutil
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_bench.data.readers.id_table import parse_id_table
from bci_bench.data.sources import open_source
from bci_bench.data.sources.kaggle import read_targets
from bci_bench.errors import InputError
from bci_bench.evaluation.request import Request
from bci_bench.tracks.catalog import load_track
from bci_bench.workspace.resolving import board_lineup
from tests.file_formats import zipped
from tests.standins import EVENTS, write_grasp_and_lift

DATA, LABELS = "subj1_series1_data.csv", "subj1_series1_events.csv"


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kaggle")
    return folder, write_grasp_and_lift(folder, 1, n_series=1, n_trials=1)[0]


@pytest.fixture
def train(pristine, tmp_path):
    return shutil.copytree(pristine[0] / "grasp-and-lift", tmp_path / "grasp-and-lift") / "train"


def assert_reads_as_written(train, pristine):
    [run] = open_source(load_track("grasp-and-lift"), train.parent.parent).load("1").recordings
    signal, targets = pristine[1]
    assert (run.signal == signal.T).all() and (run.targets == targets).all()


def reversed_columns(text):
    return "\n".join(",".join(line.split(",")[::-1]) for line in text.split("\n"))


SAVED = {
    "plain": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "semicolons and CRLF": lambda text: text.replace(",", ";").replace("\n", "\r\n").encode(),
    "remarks": lambda text: text.replace("\n", ",checked\n").encode(),
    "upper case": lambda text: text.upper().encode(),
    "reordered": lambda text: reversed_columns(text).encode(),
    "blank rows": lambda text: f"{text}\n,,,\n \n".encode(),
    "quoted": lambda text: "\n".join(f'"{x}"'.replace(",", '", "') for x in text.split()).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them_give_the_same_result(train, pristine, form):
    for path in train.iterdir():
        path.write_bytes(SAVED[form](path.read_text()))
    assert_reads_as_written(train, pristine)


def test_the_zip_gives_the_same_result(train, pristine):
    with zipfile.ZipFile(train.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        for path in train.iterdir():
            archive.write(path, f"train/{path.name}")
    shutil.rmtree(train)
    assert_reads_as_written(train, pristine)


@pytest.mark.parametrize("place", ["grasp-and-lift", "."])
def test_kaggles_download_all_is_opened(train, pristine, place):
    inner = zipped({f"train/{path.name}": path.read_bytes() for path in train.iterdir()})
    path = train.parent.parent / place / "grasp-and-lift-eeg-detection.zip"
    path.write_bytes(zipped({"test.zip": zipped({}), "train.zip": inner}))
    shutil.rmtree(train)
    assert_reads_as_written(train, pristine)
    assert open_source(load_track("grasp-and-lift"), train.parent.parent).files("1") == [path]
    path.write_bytes(path.read_bytes()[: len(inner) // 2])
    with pytest.raises(InputError, match="cut off"):
        assert_reads_as_written(train, pristine)


def with_cell(lines, value):
    return [*lines[:6], f"{lines[6].rpartition(',')[0]},{value}", *lines[7:]]


@pytest.mark.parametrize(
    ("name", "damage", "words"),
    [
        (DATA, lambda lines: with_cell(lines, "12x"), "row 7: PO10 is '12x'"),
        (DATA, lambda lines: with_cell(lines, "nan"), "row 7: PO10 is 'nan'"),
        (DATA, lambda lines: with_cell(lines, ""), "row 7: PO10 is ''"),
        (DATA, lambda lines: with_cell(lines, "1,5"), "row 7 has 34 cells"),
        (DATA, lambda lines: [*lines[:50], lines[50][:40]], "row 51 has"),
        (
            DATA,
            lambda lines: [x.replace(",", ";") for x in with_cell(lines, "1.363")],
            "row 7: a point",
        ),
        (DATA, lambda lines: lines[:50], "is short: it ends at row 50"),
        (LABELS, lambda lines: lines[:6] + lines[7:], "row 7: the id is 'subj1_series1_6'"),
        (LABELS, lambda lines: with_cell(lines, "2"), "row 7: BothReleased is 2"),
        (LABELS, lambda lines: [], "no header"),
    ],
)
def test_damage_names_the_file_and_the_row(train, pristine, name, damage, words):
    (train / name).write_text("\n".join(damage((train / name).read_text().split())))
    with pytest.raises(InputError) as refusal:
        assert_reads_as_written(train, pristine)
    assert str(refusal.value).startswith(name) and words in str(refusal.value)


def test_a_partial_folder_does_not_pass_for_the_whole_competition(pristine):
    lineup = board_lineup(Request(data=pristine[0]), load_track("grasp-and-lift"), [])
    assert (lineup.subjects, lineup.n_subjects_available) == (["1"], 12)


def test_without_data_the_message_says_where_to_get_it_and_where_to_put_it(tmp_path):
    with pytest.raises(InputError) as refusal:
        open_source(load_track("grasp-and-lift"), tmp_path).subjects()
    assert "kaggle.com" in str(refusal.value)
    assert str(tmp_path / "grasp-and-lift") in str(refusal.value)


def test_the_real_events_file_reads_as_pandas_reads_it(real_data):
    path = real_data / "grasp-and-lift" / LABELS
    table, frame = parse_id_table(path.read_bytes(), path.name, EVENTS), pd.read_csv(path)
    assert table.ids == frame["id"].tolist()
    assert (read_targets(table, EVENTS) == frame[list(EVENTS)].to_numpy()).all()


@given(
    st.text('a1-.e,;" \n\r\0#_\x0c', max_size=25), st.sampled_from(["", "id,a\n", "a;id\n1;x\n"])
)
def test_any_text_is_a_table_of_finite_numbers_or_is_refused(text, header):
    with suppress(InputError):
        table = parse_id_table((header + text).encode(), "fuzzed", ["a"], decimal_comma=True)
        assert table.values.shape == (len(table.ids), len(table.columns))
        assert len(table.rows) == len(table.ids) > 0 and np.isfinite(table.values).all()
