"""`Results`: comparisons, figures, and several tracks in one call."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bci_bench
from bci_bench.board.numbers import NUMBERS_FILE, numbers_text
from bci_bench.errors import InputError
from bci_bench.evaluation import batch
from bci_bench.evaluation.results import OneTrack, Results
from bci_bench.report.site.hidden import shareable
from bci_bench.ways.summary import Curve
from bci_bench.ways.way import Chart
from tests.report.factory import Factory, looks_ahead
from tests.support import LATERAL, track_text

FAIR = "kappa_held_out"


def made_up(folder, n_subjects, skills, track="bciciv-2a", **changes):
    factory = Factory(folder, track, n_subjects)
    for name, skill in skills.items():
        factory.add(name, skill)
    factory.add("peeks", verdict=looks_ahead())
    return OneTrack(factory.gathered(**changes))


@pytest.fixture(scope="module")
def part(tmp_path_factory):
    skills = {"mine": 0.8, r"$\other$": 0.4}
    return made_up(tmp_path_factory.mktemp("results"), 4, skills, n_subjects_available=9)


@pytest.fixture
def ax():
    return Figure().subplots()


def by_subject(results, name, metric=FAIR):
    scores = results.to_frame().query("subject != 'all' and split == 'test'")
    return scores[(scores.submission == name) & (scores.metric == metric)].value.to_numpy()


def lateral():
    exec(LATERAL, namespace := {})
    return namespace["build"]


def test_compare_has_a_line_for_each_other_ranked_row(part):
    results = Results([part])
    lines = results.compare("mine").set_index("other")
    assert set(lines.index) == set(results.ranking().name) - {"mine"}
    test = stats.ttest_rel(by_subject(results, "mine"), by_subject(results, r"$\other$"))
    found = lines.loc[r"$\other$", ["interval_low", "interval_high", "p"]].tolist()
    assert found == pytest.approx([*test.confidence_interval(), test.pvalue], rel=1e-3)
    for name, cause in (("peeks", "looks_ahead"), ("mien", "'mine'")):
        with pytest.raises(InputError, match=cause):
            results.compare(name)


def test_one_subject_is_compared_on_its_trials_as_the_board_is(tmp_path):
    skills = {f"row {n}": n / 10 for n in range(9)}
    part = made_up(tmp_path, 1, skills, simulated=True)
    results = Results([part])
    lines = pd.concat(map(results.compare, skills))
    assert set(lines.test) == {"paired bootstrap"} and lines.effect_size.isna().all()
    assert set(lines.finding) == {"better", "worse", "not told apart"}
    assert ((lines.p_corrected < 0.05) == (lines.finding != "not told apart")).all()
    assert ((lines.p < 0.05) == (lines.interval_low * lines.interval_high > 0)).all()
    assert (lines.p <= lines.p_corrected).all() and (lines.p < lines.p_corrected).any()

    rows = {row.name: row for row in part.board.rows}
    for line in lines.itertuples():
        error = np.std(rows[line.name].resampled - rows[line.other].resampled)
        assert line.interval_high - line.difference == pytest.approx(1.99 * error, rel=0.1)
        assert line.p == pytest.approx(2 * stats.norm.sf(abs(line.difference) / error), abs=0.06)


def test_a_row_that_stands_alone_is_not_compared(tmp_path):
    with pytest.raises(InputError, match="No other row"):
        Results([made_up(tmp_path, 1, {"mine": 0.5}, simulated=True)]).compare("mine")


def test_a_course_has_a_band_unless_it_is_turned_off(part, ax):
    results = Results([part])
    assert results.plot_course(ax, rows="mine") is ax
    courses = np.array(part.board.ranked[0].courses)
    assert ax.lines[0].get_ydata() == pytest.approx(courses.mean(axis=0))
    [band] = ax.collections
    high = courses.mean(axis=0) + stats.t.ppf(0.975, 3) * stats.sem(courses)
    assert band.get_paths()[0].vertices[:, 1].max() == pytest.approx(min(high.max(), 1))
    assert not results.plot_course(Figure().subplots(), band=False).collections


def test_subjects_are_drawn_in_pairs_and_side_by_side_on_the_users_axes(part):
    results, figure = Results([part]), Figure()
    left, right = figure.subplots(1, 2)
    left.set_title("A")
    results.plot_pair("mine", r"$\other$", ax=left)
    results.plot_subjects(ax=right)
    mine, other = by_subject(results, "mine"), by_subject(results, r"$\other$")
    assert left.lines[0].get_xydata() == pytest.approx(np.c_[other, mine], abs=1e-6)
    assert left.get_xlim() == left.get_ylim() and left.get_title() == "A"
    drawn = np.array([line.get_ydata() for line in right.lines[:2]])
    assert drawn == pytest.approx(np.array([mine, other]), abs=1e-6)
    assert figure.axes == [left, right]
    figure.draw_without_rendering()  # the name is no formula


def test_a_published_row_is_drawn_against_the_score_that_it_is_held_against(part, ax):
    results, reference = Results([part]), part.board.references[0]
    results.plot_pair("mine", reference.row.name, ax)
    expected = np.c_[
        list(reference.subjects.values()), by_subject(results, "mine", reference.metric)
    ]
    assert ax.lines[0].get_xydata() == pytest.approx(expected, abs=1e-6)


def test_a_way_of_scoring_brings_its_own_charts(tmp_path, monkeypatch, ax):
    part = made_up(tmp_path, 2, {"mine": 0.5})
    results, [row] = Results([part]), part.board.ranked
    with pytest.raises(InputError, match="no chart"):
        results.plot_chart(ax=ax)
    chart = Chart("speed", "Speed", "", "Repetitions", "Bits a minute")
    monkeypatch.setattr(type(part.board.track.way), "charts", lambda _: [chart])
    for subject, top in zip(row.summaries, (20, 40), strict=True):
        curve = Curve(np.array([1.0, 2]), np.array([5.0, top]))
        row.summaries[subject] = replace(row.summaries[subject], curves={"speed": curve})
    results.plot_chart(ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[1, 5], [2, 30]]
    assert ax.get_ylabel() == chart.ylabel
    with pytest.raises(InputError, match="'speed'"):
        results.plot_chart("sped", ax)


@pytest.mark.parametrize("call", [bci_bench.evaluate, bci_bench.check])
def test_several_tracks_give_what_each_gives_alone(project, monkeypatch, call):
    monkeypatch.chdir(project.folder)
    project.write("late.toml", track_text(window=(2, 3)))
    build = lateral()
    rows = {"slow": build, "quick": lambda task: build(task, 0.3)}
    tracks = ["small.toml", "late.toml"]
    both = call(rows, iter(tracks), subjects=iter([2]), audit=False)
    alone = call(rows, "late.toml", subjects=[2], audit=False)
    assert both.tracks == list(both) == ["small", "late"]
    for table in (Results.to_frame, Results.ranking, lambda results: results.compare("slow")):
        joined = table(both)
        assert joined.columns[0] == "track" and list(joined.track.unique()) == both.tracks
        late = joined.query("track == 'late'").drop(columns="track").reset_index(drop=True)
        pd.testing.assert_frame_equal(late, table(alone))
        pd.testing.assert_frame_equal(table(both["late.toml"]), table(alone))
    assert both.marks["late"] == alone.marks and repr(both).endswith(repr(alone))
    assert repr(both).startswith(repr(both["small"]))
    assert ("development data" in both.to_latex()) == (call is bci_bench.check)
    for of_one_track in (both.plot_course, lambda: both.result("slow", 2)):
        with pytest.raises(InputError, match=r'results\["small"\]'):
            of_one_track()
    with pytest.raises(InputError, match="'late'"):
        both["lat"]


def test_a_row_is_compared_on_the_tracks_that_rank_it(part, tmp_path, caplog):
    other = made_up(tmp_path, 1, {"a": 0.5}, track="bcicii-ia")
    assert set(Results([part, other], by_track=True).compare("mine").track) == {"bciciv-2a"}
    assert "bcicii-ia" in caplog.text


def test_a_stored_board_opens_with_the_same_tables_and_figures(part, tmp_path, ax):
    parts = {"a": part, "b": made_up(tmp_path, 1, {"mine": 0.9, "b": 0}, track="bcicii-ia")}
    for name, one in parts.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / NUMBERS_FILE).write_text(numbers_text(one.board, {}), "utf-8")
    stored = Results.open([tmp_path / name for name in parts])
    fresh = Results(list(parts.values()), by_track=True)
    assert (stored.to_latex(), stored.marks) == (fresh.to_latex(), fresh.marks)
    assert repr(stored) == repr(fresh)
    pd.testing.assert_frame_equal(stored.to_frame(), fresh.to_frame())
    pd.testing.assert_frame_equal(stored.compare("mine"), fresh.compare("mine"))
    assert Results.open(tmp_path / "a").plot_course(ax).collections
    with pytest.raises(InputError, match=NUMBERS_FILE):
        Results.open(tmp_path)


def test_a_hidden_tracks_stored_board_is_refused(tmp_path):
    factory = Factory(tmp_path, n_subjects=1, hidden=True)
    factory.add("mine")
    board = shareable(OneTrack(factory.gathered()).board)
    (tmp_path / NUMBERS_FILE).write_text(numbers_text(board, {}), "utf-8")
    with pytest.raises(InputError, match="private"):
        Results.open(tmp_path)


def test_a_bad_list_of_tracks_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr(batch, "_job_by_job", lambda *_: pytest.fail("It played."))
    for tracks, cause in [
        ([], "empty"),
        (["demo-cued", "demo-cued"], "Two"),
        (["demo-cued", "demo-cude"], "demo-cude"),
        (["demo-cued", ["demo-events"]], "list is no track"),
    ]:
        with pytest.raises(InputError, match=cause):
            bci_bench.evaluate(lateral(), tracks)


def test_a_data_set_in_a_list_keeps_its_own_subjects(real_data):
    from moabb.datasets import PhysionetMI

    tracks = [PhysionetMI(subjects=[2]), "demo-cued"]
    where = {"data": real_data / "mne_data", "offline": True}
    scores = bci_bench.check(lateral(), tracks, audit=False, **where).to_frame()
    subjects = scores.query("subject != 'all'").groupby("track").subject.agg(set)
    assert subjects.to_dict() == {"PhysionetMI": {"2"}, "demo-cued": {"1"}}
