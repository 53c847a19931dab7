"""What a board and the index say of MOABB's benchmarks."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bci_bench.board.meta_analysis import meta_analysis
from bci_bench.board.ranking import make_board
from bci_bench.report.notices import board_warnings
from bci_bench.report.site.index import SUMMARY_FILE, publish_index, summarise_track
from bci_bench.report.tables.board import opening_tables
from bci_bench.report.tables.published import reproductions_table
from bci_bench.report.tables.rule_change import rule_change_tables
from tests.report.factory import Factory

CSP_2017 = "MOABB 2017: OAS covariance + 8 CSP filters + LDA"
CSP_2024 = "Chevallier et al. 2024: CSP + LDA"


def texts(table):
    return [{column: cell.text for column, cell in row.cells.items()} for row in table.rows]


def board_with(folder, track, n_subjects, reproduces, **changes):
    factory = Factory(folder, track, n_subjects)
    factory.add("mine", 0.9, n_sessions=1, info={"reproduces": [reproduces]})
    return make_board(factory.gathered(**changes))


def test_the_cost_of_the_rules_is_paired_by_subject(tmp_path):
    board = board_with(tmp_path, "physionet-mi-auroc", 3, CSP_2017, n_subjects_available=109)
    ours = np.array(list(board.ranked[0].by_subject("auroc").values()))
    theirs = np.array([0.6131, 0.7976, 0.4583])
    low, high = stats.ttest_rel(ours, theirs).confidence_interval()
    [row] = reproductions_table(board, board.ranked).rows
    assert row.cells["difference"].value == pytest.approx((ours - theirs).mean())
    assert row.cells["95% interval"].text.replace("\u2212", "-") == f"{low:+.3f} to {high:+.3f}"
    *_, rules, scores = opening_tables(board)
    assert texts(rules)[0]["ours"] == "forwards only"
    [published] = [row for row in texts(scores) if row["name"] == CSP_2017]
    assert list(published.values()) == [CSP_2017, "theirs", "0.623", "0.6371"]


def test_a_mean_over_all_subjects_is_held_only_against_all_subjects(tmp_path):
    track = "moabb-zhou2016-left-right"
    whole = board_with(tmp_path, track, 4, CSP_2024)
    [row] = reproductions_table(whole, whole.ranked).rows
    cells = {column: cell.value for column, cell in row.cells.items()}
    assert cells["difference"] == pytest.approx(cells["ours"] - 0.9315)
    assert len(whole.standings) == 1
    part = board_with(tmp_path, track, 1, CSP_2024, n_subjects_available=4)
    [row] = texts(reproductions_table(part, part.ranked))
    assert (row["theirs"], row["difference"]) == ("", "needs all 4 subjects")
    assert not rule_change_tables(board_with(tmp_path, track, 1, CSP_2024, simulated=True))


def planted_scores(n_subjects, seed):
    rng = np.random.default_rng(seed)
    level = rng.uniform(0.5, 0.8, n_subjects)
    return {
        name: dict(enumerate(level + gain + rng.normal(0, 0.03, n_subjects)))
        for name, gain in {"poor": 0, "fair": 0.02, "good": 0.08}.items()
    }


@pytest.mark.parametrize("sizes", [(4, 9, 25), (14,)])
def test_the_meta_analysis_is_moabbs(sizes):
    from moabb.analysis import meta_analysis as theirs

    sets = [planted_scores(n, seed=n) for n in sizes]
    frame = pd.DataFrame(
        {"dataset": str(number), "pipeline": name, "subject": subject, "score": score}
        for number, scores in enumerate(sets)
        for name in scores
        for subject, score in scores[name].items()
    )
    p_values, effects = theirs.find_significant_differences(
        theirs.compute_dataset_statistics(frame)
    )
    ours = meta_analysis(sets)
    assert len(ours) == 6
    for pair, effect in ours.items():
        assert effect.size == pytest.approx(effects.loc[pair])
        # For 14 subjects both draw sign flips at random. For the worse of a pair, MOABB takes
        # Wilcoxon's p as one less the better one's, which leaves out the observed value.
        margin = {"rel": 1e-6} if len(sizes) > 1 and effect.size > 0 else {"abs": 0.03}
        assert effect.p_value == pytest.approx(p_values.loc[pair], **margin)


def test_ties_gaps_and_many_comparisons():
    first, second = planted_scores(6, 0), planted_scores(20, 1)
    second["twin"] = second["good"]
    second["shifted"] = {subject: score + 0.1 for subject, score in second["good"].items()}
    effects = meta_analysis([first, second, planted_scores(1, 2)])
    assert (effects["good", "poor"].n_sets, effects["twin", "poor"].n_sets) == (2, 1)
    assert (effects["twin", "good"].size, effects["twin", "good"].p_value) == (0, 0.5)
    assert effects["shifted", "good"].size is None
    assert effects["good", "poor"].is_significant
    alone = meta_analysis([first])["good", "poor"]
    assert (alone.p_value, alone.is_significant) == (pytest.approx(1 / 64), False)


def test_the_index_combines_the_sets_of_one_table_only(tmp_path):
    for track in ("zhou2016-left-right", "weibo2014-left-right", "zhou2016-all"):
        factory = Factory(tmp_path / "made", f"moabb-{track}", 2)
        factory.add("good", 1.0, n_sessions=1)
        factory.add("poor", 0.1, n_sessions=1)
        if track == "zhou2016-all":
            factory.add("tuned", n_sessions=1, info={"tuned_on": [factory.track.name]})
        summary = summarise_track(make_board(factory.gathered()))
        (folder := tmp_path / factory.track.name).mkdir()
        (folder / SUMMARY_FILE).write_text(summary.model_dump_json())
        (folder / "index.html").touch()
    publish_index(tmp_path)
    _, hands, every = (tmp_path / "index.html").read_text("utf-8").split("<h2>Meta-analysis: ")
    assert hands.startswith("left or right hand")
    assert "Over Weibo2014, subjects 1, 2; Zhou2016, subjects 1, 2." in hands
    assert "Weibo2014" not in every
    assert ">poor<" in every
    assert ">tuned<" not in every


@pytest.mark.parametrize(("name", "is_a_slip"), [(CSP_2017, False), ("MOABB 2071: CSP", True)])
def test_only_a_row_that_no_track_has_is_taken_for_a_slip(tmp_path, name, is_a_slip):
    warnings = board_warnings(board_with(tmp_path, "bciciv-2a", 9, name))
    assert any(name in warning for warning in warnings) == is_a_slip
