"""What `check` and `evaluate` return: a board that is kept in memory."""

import io
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from bci_bench.board.inputs import TrackResults
from bci_bench.board.ranking import Board, make_board
from bci_bench.errors import InputError, suggest
from bci_bench.names import plain_name
from bci_bench.printing import printable
from bci_bench.report.figures.canvas import GREY, line_style
from bci_bench.report.figures.charts import calibration_data, plot_calibration
from bci_bench.report.scores_csv import ranking_csv, scores_csv
from bci_bench.report.terminal import board_text
from bci_bench.results.model import Result
from bci_bench.ways.summary import course_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Results:
    """The scores of one call of `check` or `evaluate`. Printing it shows the board.

    Attributes
    ----------
    marks : dict of str to list of str
        How far each row's score is backed, such as ``["proved", "not sandboxed"]``.
    """

    def __init__(self, results: TrackResults, note: str = "") -> None:
        self._results, self._note = results, note

    @cached_property
    def _board(self) -> Board:
        return make_board(self._results)

    @property
    def marks(self) -> dict[str, list[str]]:
        return {row.name: row.marks for row in self._board.rows}

    def to_frame(self) -> pd.DataFrame:
        """Every score, as in ``scores.csv``.

        Returns
        -------
        pandas.DataFrame
            The columns ``submission``, ``subject``, ``split``, ``metric``, ``value`` and
            ``status``. Subjects are strings, and ``"all"`` is over subjects.
        """
        text = scores_csv(self._board.rows, self._board.track.way.score)
        return self._frame(text, "submission", {"value": float})

    def ranking(self) -> pd.DataFrame:
        """The ranking with the published rows, as in ``ranking.csv``.

        Returns
        -------
        pandas.DataFrame
            The columns ``rank``, ``name``, ``kind``, ``score``, ``best_rank`` and ``worst_rank``.
            A submission that failed on any subject has no row.
        """
        numbers = {"rank": int, "score": float, "best_rank": int, "worst_rank": int}
        return self._frame(ranking_csv(self._board), "name", numbers)

    def result(self, submission: str, subject: int | str) -> Result:
        """One submission on one subject, with its verdict, timings and arrays.

        Parameters
        ----------
        submission : str
            The name of its row.
        subject : int or str
            The subject's name.

        Returns
        -------
        Result
            As `bci_bench.results.store.load_result` gives a stored one.
        """
        rows, name = self._results.results, plain_name(str(subject))
        if submission not in rows:
            raise InputError(f"There is no row '{submission}'. {suggest(submission, rows)}")
        if name not in rows[submission]:
            raise InputError(
                f"{submission} has no subject {name}. {suggest(name, rows[submission])}"
            )
        return rows[submission][name]

    def plot_course(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each ranked row's score against the time from the cue, as the mean over subjects.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        import matplotlib.pyplot as plt

        track, rows = self._board.track, [row for row in self._board.ranked if row.courses]
        if not rows:
            reason = "no row is ranked" if not self._board.ranked else "an AUROC has none"
            raise InputError(f"There is no time course to draw: {reason}. Use to_frame().")
        axes = ax or plt.subplots(figsize=(6.4, 3.2), layout="constrained")[1]
        lines = [
            axes.plot(course_times(track), row.mean_course, label=row.name, **line_style(number))[0]
            for number, row in enumerate(rows)
        ]
        axes.axhline(self._board.track.way.guesser, color=GREY, linewidth=0.8, zorder=0)
        title = f"{track.name} (simulated)" if self._results.simulated else track.name
        axes.set(xlabel="Time from the cue (s)", ylabel=track.way.course_heading, title=title)
        axes.legend(lines, [row.name for row in rows], frameon=False)
        return axes

    def plot_calibration(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each ranked row's score against the trials that trained it, and their minutes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        import matplotlib.pyplot as plt

        if not any(row.calibration for row in self._board.ranked):
            raise InputError(
                "There is no calibration curve to draw. Ask for one, as in train_trials=[20, 60]."
            )
        axes = ax or plt.subplots(figsize=(6.4, 3.2), layout="constrained")[1]
        legend = plot_calibration(axes, **calibration_data(self._board, self._board.ranked))
        axes.legend(*zip(*legend, strict=True), frameon=False)
        return axes

    def _frame(self, text: str, name_column: str, numbers: dict[str, type]) -> pd.DataFrame:
        frame = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
        # A file guards a name such as "=x" from a spreadsheet. A DataFrame has no need to.
        names = self._results.results
        frame[name_column] = [
            cell[1:] if cell not in names and cell[1:] in names and cell[0] == "'" else cell
            for cell in frame[name_column]
        ]
        return frame.replace({column: {"": "nan"} for column in numbers}).astype(numbers)

    def __repr__(self) -> str:
        return printable("\n\n".join(filter(None, [self._note, board_text(self._board)])))

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"
