"""A sweep's list of points."""

import csv

import pytest

from bci_bench.cli.sweep_points import listed_points, require_keyword, settings_of
from bci_bench.errors import InputError
from bci_bench.sandbox.submission import find_submission, read_submission

POINTS = """table,settings,validation_kappa
A,"{'seconds': 0.1}",0.25
A,"{'seconds': 2}",0.5
B,"{'seconds': 2}",
"""


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "points.csv").write_text(text, encoding=encoding)
    return listed_points(str(tmp_path / "points.csv"), "kappa")


def test_the_thesis_has_182_points_that_its_submissions_take():
    points = listed_points("thesis", "kappa")
    assert len(points) == 182 and all(len(point.published) == 2 for point in points)
    submissions = {p.submission: read_submission(find_submission(p.submission)) for p in points}
    for point in points:
        for keyword in point.typed:
            require_keyword(keyword, submissions[point.submission])


def test_a_spreadsheets_file_reads_the_same(tmp_path):
    saved = "My points\n\n" + POINTS.replace(",", ";").replace("0.25", "0,25") + ";;\n"
    first, second, third = read(tmp_path, saved, "utf-16")
    assert [first, second, third] == read(tmp_path, POINTS)
    assert (settings_of(first), first.published) == ("{'seconds': 0.1}", {"validation": 0.25})
    assert settings_of(second) == settings_of(third) and not third.published


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("settings", "keywords", "must name the columns settings"),
        ("validation_kappa", "validaton_kappa", "Did you mean 'validation_kappa'"),
        ("0.25", "25%", "line 2: validation_kappa is '25%'"),
        ("'seconds': 0.1", "seconds=0.1", "line 2: write the settings like"),
        ("\"{'seconds': 0.1}\"", "{'a': 1, 'b': 2}", "line 2 has 4 cells"),
    ],
)
def test_a_wrong_list_is_refused_with_the_cause(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, POINTS.replace(old, new))


def test_one_command_redoes_the_tables(project):
    project.record(subjects=[1])
    project.write("paper.csv", POINTS)
    printed = project.command(
        "sweep", "lateral", "small.toml", "--points", "paper.csv", "--folds", "2"
    )
    assert "Table B: lateral" in printed
    assert len(list(project.results.glob("small/sweeps/lateral/stored/*/1.json"))) == 2
    with (project.results / "small/sweeps/paper/lateral/sweep.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["published_validation"] for row in rows] == ["0.250000", "0.500000", ""]
    assert rows[1]["validation"] == rows[2]["validation"] != ""
