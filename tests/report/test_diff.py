"""`diff`, on CSV files as boards write them."""

import pytest
from markdown_it import MarkdownIt

from bci_bench.board.numbers import numbers_text
from bci_bench.board.ranking import make_board
from bci_bench.errors import InputError
from bci_bench.referee.verdict import Verdict
from bci_bench.report.diff import diff_markdown
from bci_bench.report.scores_csv import ranking_csv, scores_csv
from tests.report.factory import Factory


def write(factory, folder, **changes):
    board = make_board(factory.gathered(**changes))
    folder.mkdir(parents=True)
    (folder / "ranking.csv").write_text(ranking_csv(board), encoding="utf-8")
    (folder / "scores.csv").write_text(scores_csv(board.rows, "kappa"), encoding="utf-8")
    return {standing.name: standing for standing in board.standings}


def table(text):
    header, _, *lines = [line.strip("|").split("|") for line in text.splitlines() if "|" in line]
    rows = [dict(zip(map(str.strip, header), map(str.strip, line), strict=True)) for line in lines]
    return {row["name"]: row for row in rows}


@pytest.fixture
def factory(tmp_path):
    factory = Factory(tmp_path / "arrays", "demo-cued", 2)
    for name, skill in {"same": 0.5, "tuned": 0.3, "breaks": 0.4, "leaves": 0.2}.items():
        factory.add(name, skill)
    return factory


def test_each_kind_of_change_is_named_and_other_rows_are_not(factory, tmp_path):
    before = write(factory, tmp_path / "old" / "cup")
    for side in ("old", "new"):
        write(factory, tmp_path / side / "still")
    write(factory, tmp_path / "old" / "ended")
    factory.add("tuned", 0.9), factory.add("fresh", 0.7), factory.results.pop("leaves")
    factory.results["breaks"]["2"] = factory.result(
        "breaks", "2", verdict=Verdict(status="crashed")
    )
    after = write(factory, tmp_path / "new" / "cup")
    text = diff_markdown(tmp_path / "old", tmp_path / "new")
    rows = table(text)
    assert {name: row["change"] for name, row in rows.items()} == {
        "tuned": "better",
        "fresh": "new",
        "breaks": "not ranked",
        "leaves": "gone or out of date",
    }
    assert rows["tuned"]["difference"] == f"{after['tuned'].score - before['tuned'].score:+.3f}"
    assert rows["fresh"]["rank"] == f"{after['fresh'].rank} of 3"
    assert rows["breaks"]["verdict"] == "ok on subject 1; crashed on subject 2"
    assert "another rank or range of ranks: 1 row." in text
    assert "## ended\n\nThis board is gone." in text
    assert text.endswith("No score, rank or verdict changed on still.\n")


def test_a_change_beside_the_ranked_score_shows_and_line_ends_do_not(factory, tmp_path):
    write(factory, tmp_path / "old" / "cup")
    factory.results["same"]["1"].splits[0].metrics["peak_time"] += 1
    write(factory, tmp_path / "new" / "cup")
    for path in (tmp_path / "new" / "cup").iterdir():
        path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    [row] = table(diff_markdown(tmp_path / "old", tmp_path / "new")).values()
    assert (row["name"], row["change"]) == ("same", "2 other values in scores.csv")
    (tmp_path / "old" / "cup" / "scores.csv").unlink()
    assert diff_markdown(tmp_path / "old", tmp_path / "new").startswith("No score")


def test_other_subjects_are_named_and_names_stay_text(factory, tmp_path):
    write(factory, tmp_path / "old" / "cup")
    factory.add("=<b>|*x*")
    write(factory, tmp_path / "new" / "cup", subjects=("1",))
    text = diff_markdown(tmp_path / "old", tmp_path / "new")
    assert "It covers subject 1, not subjects 1, 2" in text
    assert ">=&lt;b&gt;|*x*</td>" in MarkdownIt("commonmark").enable("table").render(text)


@pytest.mark.parametrize("old_has_numbers", [True, False])
def test_scores_by_another_metric_are_neither_better_nor_worse(factory, tmp_path, old_has_numbers):
    write(factory, tmp_path / "old" / "cup")
    other = Factory(tmp_path / "arrays", "demo-cued", 2)
    score = other.track.score.model_copy(update={"metric": "accuracy"})
    other.track = other.track.model_copy(update={"score": score})
    other.add("same", 0.5)
    (tmp_path / "new" / "cup").mkdir(parents=True)
    for side, made in {"new": other, **({"old": factory} if old_has_numbers else {})}.items():
        text = numbers_text(make_board(made.gathered()), {})
        (tmp_path / side / "cup" / "numbers.json").write_text(text)
    text = diff_markdown(tmp_path / "old", tmp_path / "new").replace("\\", "")
    assert "ranked by accuracy_held_out, not kappa_held_out" in text
    assert table(text)["same"]["change"] == "other score" and "difference" not in text


def test_bad_input_is_refused_with_its_place(factory, tmp_path):
    write(factory, folder := tmp_path / "old" / "cup")
    for new, words in [("nowhere", "no folder"), ("old/cup", "one track's folder")]:
        with pytest.raises(InputError, match=words):
            diff_markdown(tmp_path / "old", tmp_path / new)
    with (folder / "ranking.csv").open("a") as file:
        file.write("5,odd,submission,nan,1,5\n")
    with pytest.raises(InputError, match=r"ranking\.csv, line 6: score is 'nan'"):
        diff_markdown(tmp_path / "old", tmp_path / "old")
