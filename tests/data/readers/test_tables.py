import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_bench.data.readers.label_files import read_labels
from bci_bench.data.readers.sample_table import open_sample_table
from bci_bench.errors import InputError
from tests.lab_files import CODES, RATE, assert_holds, read, refusal, session, write_table

S = session(n_trials=4)
EEG = dict(zip(S.names, S.microvolts, strict=True))
TIMES = np.arange(S.n_samples) / RATE
MICROVOLTS = 'unit = "uV"'


@pytest.mark.parametrize(
    ("clock", "form"),
    [
        ({"time": TIMES}, {}),
        ({"Time (ms)": TIMES * 1000}, {"delimiter": ";", "decimal": ","}),
        ({}, {"top": "Our study\n# sampling rate: 128 Hz\n\n", "delimiter": "\t"}),
        ({"TimeStamp": [f"2024-01-31 10:00:{time:06.3f}" for time in TIMES]}, {}),
        ({"t": TIMES}, {"delimiter": " "}),
    ],
)
def test_a_table_gives_its_rate_and_may_name_the_class_on_every_row(tmp_path, clock, form):
    names = [("rest", "left", "right")[int(code)] for code in S.line(width=4 * RATE)]
    path = write_table(tmp_path / "a.csv", clock | EEG | {"task": names}, **form)
    subject = read(path, MICROVOLTS)
    assert subject.sfreq == RATE
    assert_holds(subject, S)


def test_units_may_stand_below_the_names(tmp_path):
    path = write_table(tmp_path / "a.csv", {"time": TIMES * 1000, **EEG, "marker": S.line()})
    path.write_text(path.read_text().replace("marker\n", "marker\nms,\u00b5V,uV,[uV],-\n"), "utf-8")
    assert_holds(read(path, outputs=CODES), S)


@pytest.mark.parametrize(
    ("names", "keys"),
    [
        ("time,0,1,2,marker", ""),
        ("time,1,2,3,marker", 'columns = ["time", "C3", "Cz", "C4", "marker"]'),
        ("time,0.0,1.0,2.0,marker", ""),
        ("# time,1,2,3,marker", ""),
        ("0,1,2,3,4", 'columns = ["time", "C3", "Cz", "C4", "marker"]'),
    ],
)
def test_channels_may_be_named_by_number(tmp_path, names, keys):
    path = write_table(tmp_path / "a.csv", {"time": TIMES, **EEG, "marker": S.line()})
    path.write_text("\n".join([names, *path.read_text().splitlines()[1:]]))
    assert_holds(read(path, f"{MICROVOLTS}\n{keys}", outputs=CODES), S)


def test_a_first_sample_that_counts_up_is_no_line_of_names(tmp_path):
    (tmp_path / "a.csv").write_text("0,1,2\n" + "5,-3,8\n4,4,1\n" * 9)
    assert open_sample_table(tmp_path / "a.csv", 100, ["C3", "Cz", "C4"]).n_samples == 19


@pytest.mark.parametrize(("day", "delimiter", "step"), [("", "\t", 1), ("2024-01-31 ", ",", -1)])
def test_one_channel_beside_a_clock_is_a_table(tmp_path, day, delimiter, step):
    clock = [f"{day}10:00:{time:06.3f}" for time in TIMES]
    columns = dict([("Time", clock), ("C3", EEG["C3"])][::step])
    path = write_table(tmp_path / "a.txt", columns, delimiter=delimiter)
    contents = open_sample_table(path)
    assert (contents.sfreq, [channel.name for channel in contents.channels]) == (RATE, ["C3"])
    np.testing.assert_allclose(contents.read([0])[0], EEG["C3"], atol=1e-4)


def test_zero_is_a_code_where_other_cells_are_empty(tmp_path):
    codes = [("", "0", "1")[int(code)] for code in S.line(width=1)]
    path = write_table(tmp_path / "a.csv", {"time": TIMES, **EEG, "marker": codes})
    assert_holds(read(path, MICROVOLTS, outputs="left = 0\nright = 1"), S)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda lines: lines[1:], "no line that names its 5 columns"),
        (lambda lines: [*lines[:9], "1,2", *lines[9:]], "line 10 has 2 cells"),
        (lambda lines: [*lines[:9], "0.07,1,oops,3,0", *lines[9:]], "line 10: Cz is 'oops'"),
        (lambda lines: [re.sub("-([0-9.]+)", r"(\1)", line) for line in lines], "is no number"),
        (lambda lines: [lines[0].replace("Cz", "C3"), *lines[1:]], "'C3' twice"),
        (lambda lines: [line.partition(",")[2] for line in lines], "sfreq = 250"),
        (lambda lines: [*lines[:9], ",1,2,3,0", *lines[10:]], "no time for sample 9"),
        (lambda lines: ["# fs = 256", *lines], "it has 128 samples a second"),
    ],
)
def test_a_table_in_doubt_is_refused(tmp_path, change, words):
    path = write_table(tmp_path / "a.csv", {"time": TIMES, **EEG, "marker": S.line()})
    path.write_text("\n".join(change(path.read_text().splitlines())))
    assert words in refusal(path, MICROVOLTS, outputs=CODES)


def mutations(text):
    pieces = st.text(',;\t "\n.-e019aé#', max_size=4) | st.sampled_from(["1e999", "nan", "True"])
    changes = st.lists(st.tuples(st.integers(0, len(text)), st.integers(0, 9), pieces), max_size=3)

    def apply(changes):
        changed = text
        for at, dropped, new in changes:
            changed = changed[:at] + new + changed[at + dropped :]
        return changed.encode()

    return changes.map(apply) | st.binary(max_size=30)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "a.csv"


@settings(max_examples=200)
@given(mutations("#fs=100\ntime,C3,C4,cue\n0,1.5,2,\n.01,3,-4,left\n.02,5,6,\n.03,7,8,\n"))
def test_any_table_is_read_or_refused_with_a_message(scratch, content):
    scratch.write_bytes(content)
    with suppress(InputError):
        contents = open_sample_table(scratch)
        rows = list(range(len(contents.channels)))
        assert not rows or contents.read(rows).shape == (len(rows), contents.n_samples)


@given(mutations("label\n1\n2\n2.0\n1\n"))
def test_any_labels_are_read_or_refused_with_a_message(scratch, content):
    scratch.write_bytes(content)
    with suppress(InputError):
        assert all(label >= 0 for label in read_labels(scratch, {"a": 0, "e": 1}))
