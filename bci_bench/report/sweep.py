"""The table and the plot of a parameter sweep."""

from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np

from bci_bench.board.inputs import SweepResults
from bci_bench.board.ranking import METRIC_NAMES
from bci_bench.board.rows import NOT_RUN, STATUS_ORDER
from bci_bench.report.figures.plot import Plot, draw_all
from bci_bench.report.figures.sweep import draw_grid, draw_line
from bci_bench.report.notices import SIMULATED
from bci_bench.report.output import remove_others, write_together
from bci_bench.report.render import render
from bci_bench.report.tables.table import Cell, Row, Table, make_table, numeric
from bci_bench.report.terminal import MAX_REASON, wrap
from bci_bench.report.text import csv_text, name_subjects, number, one_line, sentence
from bci_bench.results.model import Result

PLOT_FILE = "sweep.svg"
COLUMNS = ("metric", "training", "validation", "seconds", "status")


@dataclass(frozen=True)
class Point:
    """One setting. The numbers are means over subjects, and exist only if all are `ok`."""

    settings: dict[str, str]
    status: str
    reason: str = ""
    training: float | None = None
    validation: float | None = None
    seconds: float | None = None

    @property
    def label(self) -> str:
        return " ".join(f"{name}={value}" for name, value in self.settings.items()) or "defaults"


def publish_sweep(results: SweepResults, folder: Path) -> None:
    """Write sweep.csv, sweep.md, board.txt and, if any setting has a score, sweep.svg."""
    metric, name = results.track.score.metric, METRIC_NAMES[results.track.score.metric]
    subjects = [subject for subject in results.subjects if subject not in results.broken]
    points = [_point(settings, each, subjects, metric) for settings, each in results.points]
    keywords = list(dict.fromkeys(keyword for point in points for keyword in point.settings))
    title = f"{results.submission} on {results.track.name}, {name_subjects(subjects)}"
    table, remarks = _table(points, keywords, name), _remarks(results, points, name)
    plots = []
    if any(point.status == "ok" for point in points):
        plots.append(_plot(points, keywords, name, title, results.simulated))
    heading = [f"Sweep of {title}", *[SIMULATED] * results.simulated, results.note]
    parts = ["\n".join(map(wrap, heading)), table.plain(), "\n".join(map(wrap, remarks))]
    context = {"results": results, "title": title, "table": table, "remarks": remarks}
    files = {
        "sweep.csv": _csv(points, keywords, metric),
        "sweep.md": render("sweep.md", plots=plots, **context),
        "board.txt": "\n\n".join(parts) + "\n",
        **draw_all(plots, folder),
    }
    write_together(folder, files)
    remove_others(folder, PLOT_FILE, files)


def _point(
    settings: dict[str, str], results: dict[str, Result], subjects: list[str], metric: str
) -> Point:
    each = [results[subject] for subject in subjects if subject in results]
    if failed := [result for result in each if result.verdict.status != "ok"]:
        first = min(failed, key=lambda result: STATUS_ORDER.index(result.verdict.status))
        reason = f"subject {first.subject}: {one_line(first.verdict.reason, MAX_REASON)}"
        return Point(settings, first.verdict.status, reason)
    if not each or len(each) < len(subjects):
        return Point(settings, NOT_RUN)
    return Point(
        settings,
        "ok",
        training=fmean(result.headline[f"training_{metric}"] for result in each),
        validation=fmean(result.headline[metric] for result in each),
        seconds=fmean(result.timing.fit + result.timing.compute for result in each),
    )


def _heading(keyword: str) -> str:
    return f"{keyword} (keyword)" if keyword in COLUMNS else keyword


def _csv(points: list[Point], keywords: list[str], metric: str) -> str:
    rows = [[*map(_heading, keywords), *COLUMNS]]
    for point in points:
        settings = [point.settings.get(keyword, "") for keyword in keywords]
        numbers = [number(point.training, 6), number(point.validation, 6), number(point.seconds)]
        rows.append([*settings, metric, *numbers, point.status])
    return csv_text(rows)


def _table(points: list[Point], keywords: list[str], metric: str) -> Table:
    rows = (
        Row(
            {_heading(keyword): Cell(point.settings.get(keyword, "")) for keyword in keywords}
            | {
                f"training {metric}": numeric(point.training),
                f"validation {metric}": numeric(point.validation),
                "seconds": numeric(point.seconds, 2),
                "status": Cell(point.status),
            }
        )
        for point in points
    )
    return make_table("Sweep", rows)


def _remarks(results: SweepResults, points: list[Point], metric: str) -> list[str]:
    remarks = ["Means over subjects; seconds are for fitting and answering all folds."]
    if scored := [(point.validation, point) for point in points if point.validation is not None]:
        score, best = max(scored, key=lambda pair: pair[0])
        remarks.append(f"Best: {best.label}, with validation {metric} {number(score)}.")
    remarks += [f"{p.label}: {p.status} on {sentence(p.reason)}" for p in points if p.reason]
    for subject, reason in results.broken.items():
        remarks.append(f"Subject {subject} is broken and left out. {sentence(reason)}")
    return remarks


def _plot(
    points: list[Point], keywords: list[str], metric: str, subtitle: str, simulated: bool
) -> Plot:
    """One varied keyword gives lines. Of several, the last gives the columns of a grid."""
    varied = [k for k in keywords if len({point.settings.get(k) for point in points}) > 1]
    *others, last = varied or keywords[-1:] or [""]
    places = [
        (", ".join(p.settings.get(k, "") for k in others), p.settings.get(last, "defaults"))
        for p in points
    ]
    rows, columns = (list(dict.fromkeys(labels)) for labels in zip(*places, strict=True))
    scores = np.full((2, len(rows), len(columns)), np.nan)
    for (row, column), point in zip(places, points, strict=True):
        scores[:, rows.index(row), columns.index(column)] = point.training, point.validation
    data: dict[str, object] = {"columns": columns, "xlabel": last, "metric": metric}
    if not others:
        title = f"Training and validation {metric}"
        data |= {"training": scores[0, 0], "validation": scores[1, 0]}
        return Plot(PLOT_FILE, title, subtitle, simulated, "", draw_line, data)
    grid = {"rows": rows, "ylabel": ", ".join(others), "scores": scores[1]}
    return Plot(PLOT_FILE, f"Validation {metric}", subtitle, simulated, "", draw_grid, data | grid)
