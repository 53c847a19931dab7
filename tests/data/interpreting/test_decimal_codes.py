"""Class codes with decimals, such as the rate of a flicker."""

import pytest

from tests.lab_files import (
    CODES,
    RATE,
    assert_holds,
    edf_signal,
    read,
    refusal,
    session,
    write_edf,
    write_table,
)

S = session(n_trials=12)


def table(folder, **more):
    return write_table(folder / "a.csv", {"time": S.times, **S.columns(), **more})


def test_a_code_near_a_classs_code_is_not_that_class(tmp_path):
    line = S.line((10, 12), 4 * RATE)
    line[: S.cues[3]] = 10.2 * (line[: S.cues[3]] > 0)
    path = table(tmp_path, label=line)
    assert_holds(read(path, 'unit = "uV"', outputs="a = 10\nb = 12"), S, lost=range(3))
    path = table(tmp_path, label=S.line((10.2, 12), RATE))
    assert "10.2" in refusal(path, 'unit = "uV"', outputs="a = 10\nb = 12")


@pytest.mark.parametrize(
    ("codes", "width", "outputs"),
    [
        ((7.5, 12), 4 * RATE, 'a = "7.5"\nb = "12"'),
        ((7.5, 12), 1, 'a = 7.5\nb = [12.0, "x"]'),
        ((60 / 7, 60 / 9), RATE, 'a = "8.5714"\nb = 6.67'),
        ((0.1, 0.2), RATE, "a = 0.1\nb = 0.2"),
        ((-1.5, 1.5), RATE, 'a = -1.5\nb = "1.50"'),
    ],
)
@pytest.mark.parametrize("stim", ["", 'stim = "flicker"'])
def test_codes_with_decimals_name_classes(tmp_path, codes, width, outputs, stim):
    path = table(tmp_path, flicker=S.line(codes, width))
    assert_holds(read(path, f'unit = "uV"\n{stim}', outputs=outputs), S)


@pytest.mark.parametrize(
    ("codes", "outputs", "limit"), [((10, 10.2), "a = 10\nb = 10.2", 300), ((1, 2), CODES, 9000)]
)
def test_a_formats_steps_neither_merge_codes_nor_give_them_decimals(
    tmp_path, codes, outputs, limit
):
    line = edf_signal("Trigger", S.line(codes, RATE), physical_range=(-limit, limit))
    assert_holds(read(write_edf(tmp_path / "a.edf", S, [], [line]), outputs=outputs), S)
