"""The LaTeX table and the CSV files for a paper."""

import io
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bci_bench.board.ranking import make_board
from bci_bench.report.paper import comparisons_csv, courses_csv, latex_table
from bci_bench.report.site.hidden import public_board
from tests.report.factory import Factory, looks_ahead

ODD_NAMES = [
    r"[a]_b & 50% #1 $x$ {\input} ~^",
    '*<"--">|',
    "Müller μ-β 脳",
    "W" * 90,
    "=cmd",
]


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    factory = Factory(tmp_path_factory.mktemp("paper"), "bciciv-2a", 4)
    factory.add("good", 0.9, info={"uses_eog": True})
    factory.add("fair", 0.4)
    factory.add("guess", 0)
    factory.add("peeks", verdict=looks_ahead())
    return make_board(factory.gathered(n_subjects_available=9))


@pytest.fixture(scope="module")
def long_board(tmp_path_factory):
    """One subject, 15 published rows, and names of every kind."""
    factory = Factory(tmp_path_factory.mktemp("long"), "bcicii-ia", 1)
    played = factory.add("row_0", 0.95)
    factory.results |= dict.fromkeys([*ODD_NAMES, *(f"row_{n}" for n in range(1, 31))], played)
    return make_board(factory.gathered())


def frame(text):
    return pd.read_csv(io.StringIO(text))


def row_of(board, name):
    return next(row for row in board.rows if row.name == name)


def line_of(table, name):
    [line] = [line for line in table.splitlines() if line.startswith(name)]
    return line


def test_comparisons_are_scipys_paired_t_tests_with_holms_correction(board):
    lines = frame(comparisons_csv(board)).query("name == 'fair'")
    assert len(lines) == len(board.standings) - 1 > 3
    published = {ref.row.name: ref.subjects for ref in board.references}
    for line in lines.itertuples():
        ours = list(row_of(board, "fair").by_subject(line.metric).values())
        theirs = published.get(line.other) or row_of(board, line.other).by_subject(line.metric)
        gaps = np.subtract(ours, list(theirs.values()))
        test = stats.ttest_rel(ours, list(theirs.values()))
        expected = gaps.mean(), *test.confidence_interval(), gaps.mean() / gaps.std(ddof=1)
        found = line.difference, line.interval_low, line.interval_high, line.effect_size
        assert (*found, line.p) == pytest.approx((*expected, test.pvalue), rel=1e-4)
        holm = max(p * (lines.p >= p).sum() for p in lines.p if p <= line.p)
        assert line.p_corrected == pytest.approx(min(holm, 1), rel=1e-4)
        assert (line.finding != "not told apart") == (line.p_corrected <= 0.05)


def test_choosing_comparisons_leaves_their_correction(board):
    every = frame(comparisons_csv(board)).query("other == 'good'").reset_index(drop=True)
    pd.testing.assert_frame_equal(frame(comparisons_csv(board, against=["good"])), every)


def test_a_course_is_the_mean_over_subjects_with_students_interval(board):
    lines = frame(courses_csv(board)).query("submission == 'fair'")
    courses = np.array(row_of(board, "fair").courses)
    assert (lines.time.iloc[0], lines.time.iloc[-1]) == board.track.score.window
    assert lines.value.tolist() == pytest.approx(courses.mean(axis=0), abs=1e-6)
    peak = lines.value.to_numpy().argmax()
    ends = stats.ttest_1samp(courses[:, peak], 0).confidence_interval()
    assert tuple(lines.iloc[peak][["interval_low", "interval_high"]]) == pytest.approx(ends, 1e-4)


def test_one_subject_has_findings_on_trials_but_no_band(long_board):
    lines = frame(comparisons_csv(long_board, against=["row_0"])).set_index("name")
    assert tuple(lines.loc["'=cmd", ["test", "finding"]]) == ("paired bootstrap", "not told apart")
    assert frame(courses_csv(long_board)).interval_low.isna().all()


def test_the_table_has_mean_and_deviation_the_best_in_bold_and_marks_as_notes(board):
    table, good = latex_table(board), line_of(latex_table(board), "good")
    for metric, cell in zip(("kappa", "kappa_held_out"), good.split("&")[1:], strict=True):
        scores = list(row_of(board, "good").by_subject(metric).values())
        assert rf"\mathbf{{{np.mean(scores):.3f}}} \pm {np.std(scores, ddof=1):.3f}" in cell
    assert table.count(r"\mathbf") == 2 and r"\label{tab:bciciv-2a}" in table
    for name, words in (("good", "Uses EOG"), ("guess", "Not above chance")):
        letter = re.search(r"\\textsuperscript\{.\}", line_of(table, name))[0]
        assert f"{letter}\\,{words}" in table
    assert "superscript" not in line_of(table, "fair")
    assert [line[0] for line in table.splitlines() if "peeks" in line] == ["%"]


def test_the_table_says_when_data_are_simulated(board):
    simulated = replace(board, results=replace(board.results, simulated=True))
    assert "simulated" in line_of(latex_table(simulated), r"\caption")
    assert "simulated" not in latex_table(board)


def test_a_hidden_tracks_board_gives_its_scores_and_no_more(board, long_board):
    for public in map(public_board, (board, long_board)):
        table = latex_table(public)
        assert f"{public.standings[0].score:.3f}" in table
        assert "Held-out" not in table and "interval" not in table
        assert frame(comparisons_csv(public)).empty and frame(courses_csv(public)).empty


def test_several_tracks_have_a_column_each(board, long_board):
    table = latex_table([board, long_board], caption=r"Ours, $\kappa$", label="tab:x")
    assert r"\caption{Ours, $\kappa$}\label{tab:x}" in table
    assert [cell.strip(" \\") == "--" for cell in line_of(table, "fair").split("&")] == [0, 0, 1]
    assert line_of(table, r"row\_0").split("&")[1].strip() == "--"


@pytest.mark.skipif(not all(map(shutil.which, ["pdflatex", "pdftotext"])), reason="needs pdflatex")
@pytest.mark.parametrize("options", ["10pt", "12pt", "twocolumn"])
def test_the_table_compiles_and_stays_within_the_page(board, long_board, tmp_path, options):
    cut = [replace(long_board, standings=long_board.standings[:n]) for n in range(14, 42, 2)]
    tables = [latex_table(board), latex_table(cut[0])]
    if options == "twocolumn":
        tables += [latex_table(cut[-3], longtable=False)]
    else:
        tables += [latex_table(shorter) + r"\clearpage" for shorter in cut[1:]]
        tables += [latex_table(long_board), latex_table([board, long_board] * 4)]
    packages = {line[8:-1] for table in tables for line in table.splitlines()[:1]}
    document = [rf"\documentclass[{options}]{{article}}", *packages, r"\begin{document}"]
    (tmp_path / "t.tex").write_text("\n".join([*document, *tables, r"\end{document}"]), "ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "-no-shell-escape", "t"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    log = (tmp_path / "t.log").read_text(errors="replace")
    assert done.returncode == 0, log[-1500:]
    assert not re.findall("Overfull.*|Float too large.*|Missing character.*", log)
    text = subprocess.check_output(["pdftotext", "-layout", "t.pdf", "-"], cwd=tmp_path, text=True)
    assert sorted(map(int, re.findall(r"Table (\d+):", text))) == [*range(1, len(tables) + 1)]
    if options != "twocolumn":
        assert r"& 50% #1 $x$" in text and "[U+8133]" in text and '*<"--">|' in text
