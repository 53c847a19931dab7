import numpy as np
import pytest

from bci_bench.data.recording import Subject
from bci_bench.errors import InputError
from bci_bench.tracks.catalog import load_track, parse_track
from bci_bench.tracks.published import parse_published
from tests.support import FILES, track_text

PLAIN = track_text(data=FILES)
SPELLER = """
[speller]
matrix = ["ABC", ["D", "E", "Del"]]
columns = [1, 2, 3]
rows = [4, [5, 105]]
pause = 2
"""


def loaded(tmp_path, text):
    (tmp_path / "t.toml").write_text(text)
    return load_track(str(tmp_path / "t.toml"))


def test_a_speller_knows_what_each_flash_lights():
    track = parse_track((PLAIN + SPELLER).encode(), "t")
    speller, symbols = track.speller, np.array(track.speller.symbols)
    assert track.paradigm_name == "p300"
    assert ["".join(symbols[row]) for row in speller.lit] == ["AD", "BE", "CDel", "ABC", "DEDel"]
    assert speller.groups == ((0, 1, 2), (3, 4))
    singles = SPELLER.replace("columns = [1, 2, 3]\nrows = [4,", "singles = [1, 2, 3, 4, 6,")
    speller = parse_track((PLAIN + singles).encode(), "t").speller
    assert (speller.lit == np.eye(6)).all()
    assert speller.groups == (tuple(range(6)),)


def test_frequencies_reach_the_task_in_the_order_of_the_outputs(tmp_path):
    subject = Subject("1", 100.0, ("Oz",), ("eeg",), ())
    plain, flickering = (loaded(tmp_path, PLAIN + t) for t in ("", "[frequencies]\nright = 13"))
    assert (plain.paradigm_name, subject.task(plain).frequencies) == ("imagery", ())
    assert (flickering.paradigm_name, subject.task(flickering).frequencies) == ("ssvep", (None, 13))


def test_another_rate_or_pause_is_another_track(tmp_path):
    rates = ["[frequencies]\nright = 13", "[frequencies]\nright = 17"]
    tables = ["", *rates, SPELLER, SPELLER.replace("pause = 2", "pause = 3")]
    assert len({loaded(tmp_path, PLAIN + table).fingerprint for table in tables}) == len(tables)


def test_the_warning_of_a_published_row_may_be_left_empty():
    content = b"contributor;method;standing;mean;Warning\r\nA;m;entry;0,5; \r\n"
    assert [row.standing for row in parse_published(content, "p", ())] == ["entry"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN + "[frequencies]\nrigth = 13", "Did you mean 'right'?"),
        (PLAIN + "[frequencies]\nright = 0", "greater than 0"),
        (PLAIN + SPELLER + "[frequencies]\nright = 13", "takes no [frequencies]"),
        ('paradigm = "ssvep"\n' + PLAIN, "needs [frequencies]"),
        ('paradigm = "imagery"\n' + PLAIN + SPELLER, "takes no [speller]"),
        (PLAIN + SPELLER.replace("pause", "paus"), "Did you mean 'pause'?"),
        (PLAIN + SPELLER.replace("1, 2, 3", "1, 2"), "matrix needs 3"),
        (PLAIN + SPELLER.replace("1, 2, 3", "1, 2, 105"), "same annotation"),
        (PLAIN + SPELLER.replace("ABC", "ABD"), "'D' stands twice"),
        (PLAIN + SPELLER.replace("ABC", "AB"), "differ in length"),
        (PLAIN + SPELLER + "singles = [9]", "or as singles"),
        (PLAIN + SPELLER.replace("pause = 2", "pause = 0"), "Give repetitions"),
        (PLAIN.replace('right = "right"', 'right = "right"\nup = 3') + SPELLER, "two [outputs]"),
    ],
)
def test_a_mistake_is_named(text, words):
    with pytest.raises(InputError) as refusal:
        parse_track(text.encode(), "t")
    assert words in str(refusal.value)
