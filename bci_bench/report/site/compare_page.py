"""The page on which a visitor holds any two rows against each other. compare.js draws it.

Nothing is tested in the browser: the findings are the board's own.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bci_bench.board.comparing import Comparison
from bci_bench.board.ranking import Board, Placing
from bci_bench.board.references import Reference
from bci_bench.board.rows import SubmissionRow
from bci_bench.report.lead import doubts, winner
from bci_bench.report.legend import Legend
from bci_bench.report.links import page_of
from bci_bench.report.readings import describe_dots, reading
from bci_bench.report.render import render
from bci_bench.report.tables.cells import event_scores
from bci_bench.report.text import capitalised
from bci_bench.splits.split import TEST
from bci_bench.ways.summary import course_times

Json = dict[str, Any]
_FINDINGS = {1: "+", 0: "0", -1: "-", None: " "}


def compare_page(board: Board) -> str:
    way, legend = board.track.way, Legend(board)
    published = [holder for holder in board.holders if isinstance(holder, Reference)]
    metrics = list(dict.fromkeys([way.fair, *(reference.metric for reference in published)]))
    data = {
        "subjects": board.results.subjects,
        "outputs": list(board.track.outputs),
        "guesser": way.guesser,
        "fair": way.fair,
        "headings": {metric: way.heading(metric) for metric in metrics},
        "course": _course(board, metrics),
        "charts": list(_charts(board)),
        "rows": [_row(board, standing, metrics, legend) for standing in board.standings],
        "first": _first_pair(board),
    }
    context = {"track": board.track, "simulated": board.results.simulated}
    return render("compare.html", board=board, data=data, legend=legend, **context)


def _first_pair(board: Board) -> list[int]:
    """Our best row, and the winner or else the best of the rest."""
    places = {id(holder): place for place, holder in enumerate(board.holders)}
    first = places[id(board.ranked[0])]
    return [first, places.get(id(winner(board)), int(first == 0))]


def _course(board: Board, metrics: list[str]) -> Json | None:
    way = board.track.way
    if not (way.followed and board.ranked[0].courses):
        return None
    return {
        "times": _rounded(course_times(board.track)[::2]),
        "ylabel": capitalised(way.course_heading),
        "dots": {metric: describe_dots(way, metric) for metric in metrics},
    }


def _charts(board: Board) -> Iterator[Json]:
    way = board.track.way
    if board.track.split.train_trials:
        labels = {"xlabel": "Training trials", "ylabel": capitalised(way.heading(way.fair))}
        yield {"name": "calibration", "title": "Calibration", "level": way.guesser, **labels}
    yield from (vars(chart) for chart in way.charts())


def _row(board: Board, standing: Placing, metrics: list[str], legend: Legend) -> Json:
    """Lists by subject begin with the value of all subjects. Those by row leave out this one."""
    holder, tests = standing.holder, standing.comparisons
    events = event_scores(board, holder)
    row: Json = {
        "name": standing.name,
        "events": _rounded(map(events.get, board.track.outputs)) if events else None,
        "onTrials": "".join(_FINDINGS[test.on_trials] for test in tests),
        "fromFigures": "".join(_FINDINGS[test.from_figures] for test in tests),
        "p": list(map(_thousandths, tests)),
    }
    if isinstance(holder, Reference):
        scores = _rounded([holder.score, *map(holder.subjects.get, board.results.subjects)])
        return row | {"metric": holder.metric, "scores": {holder.metric: scores}, "doubts": []}
    tags = [(name, legend.tag(name)) for name in doubts(holder)]
    return row | _submission(board, holder, metrics) | {"doubts": tags}


def _submission(board: Board, row: SubmissionRow, metrics: list[str]) -> Json:
    way = board.track.way
    scores = [row.headline, *(summary.scores[TEST] for summary in row.summaries.values())]
    curves = {chart.name: row.curve(chart.name) for chart in way.charts()}
    lines = {name: [_rounded(c.x), _rounded(c.y)] for name, c in curves.items() if c}
    if points := row.calibration:
        lines["calibration"] = [
            _rounded(point.trials for point in points),
            _rounded(point.score for point in points),
        ]
    found: Json = {
        "page": page_of(row),
        "scores": {metric: _rounded(own[metric] for own in scores) for metric in metrics},
        "lines": lines,
    }
    if way.followed and row.courses:
        courses = np.array([row.mean_course, *row.courses])[:, ::2]
        found["courses"] = np.round(1000 * courses).astype(int).tolist()
        found["dots"] = {
            metric: [_rounded(reading(way, metric, own) or ()) for own in scores]
            for metric in metrics
        }
    return found


def _thousandths(test: Comparison) -> int:
    """Of the corrected p that gives the finding."""
    return round(1000 * test.corrected[-1]) if test.corrected else 0


def _rounded(values: Iterable[float | None]) -> list[float | None]:
    return [None if v is None or not np.isfinite(v) else round(float(v), 6) for v in values]
