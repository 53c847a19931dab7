"""What `check` and `evaluate` return: a board for each track, kept in memory."""

import io
import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bci_bench.board.differences import differences
from bci_bench.board.inputs import TrackResults
from bci_bench.board.numbers import NUMBERS_FILE, read_numbers
from bci_bench.board.ranking import Board, Placing, make_board
from bci_bench.errors import InputError, suggest
from bci_bench.evaluation.lookup import Place
from bci_bench.names import plain_name
from bci_bench.printing import printable
from bci_bench.report.paper import latex_table, plots
from bci_bench.report.paper.csv_files import COMPARISON_COLUMNS, STATISTICS, comparison_line
from bci_bench.report.scores_csv import ranking_csv, scores_csv
from bci_bench.report.terminal import board_text
from bci_bench.results.model import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_log = logging.getLogger(__name__)
RowNames = str | Iterable[str] | None


@dataclass
class OneTrack:
    """`given` is the track as the user named it. Only `check` has a `note`: which data it used."""

    results: TrackResults
    given: str = ""
    note: str = ""
    stored: Board | None = None

    @cached_property
    def board(self) -> Board:
        return self.stored or make_board(self.results)


class Results:
    """The scores of one call of `check` or `evaluate`. Printing it shows each track's board.

    If the call was given a list of tracks, every DataFrame starts with a column ``track``, and
    ``results["name"]`` gives the `Results` of one.

    Attributes
    ----------
    tracks : list of str
        The names of the tracks.
    marks : dict of str to list of str
        How far each row's score is backed, such as ``["proved", "not sandboxed"]``. For a list of
        tracks, there is one such dict for each track's name.
    """

    def __init__(self, parts: Sequence[OneTrack], by_track: bool = False) -> None:
        self._parts = {part.results.track.name: part for part in parts}
        self._by_track = by_track

    @classmethod
    def open(cls, folder: Place | Iterable[Place]) -> "Results":
        """Open a board that ``bci-bench run`` stored. It needs no data.

        Parameters
        ----------
        folder : str, path or list
            Such as ``results/bciciv-2a``, or a list of such folders.

        Returns
        -------
        Results
            The board as it was last made. Its records have no arrays.
        """
        if isinstance(folder, str | os.PathLike):
            return cls([_stored(folder)])
        parts = [_stored(one) for one in folder]
        if not parts or len({part.results.track.name for part in parts}) < len(parts):
            raise InputError("Give at least one folder, and only one for each track.")
        return cls(parts, by_track=True)

    @property
    def tracks(self) -> list[str]:
        return list(self._parts)

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __getitem__(self, track: str) -> "Results":
        named = {part.given: part for part in self._parts.values() if part.given} | self._parts
        if str(track) not in named:
            raise InputError(
                f"There is no track '{track}' here. {suggest(str(track), self.tracks)}"
            )
        return Results([named[str(track)]])

    @property
    def marks(self) -> dict[str, Any]:
        if self._by_track:
            return {track: self[track].marks for track in self}
        return {row.name: row.marks for row in self._board.rows}

    def to_frame(self) -> pd.DataFrame:
        """Every score, as in ``scores.csv``.

        Returns
        -------
        pandas.DataFrame
            The columns ``submission``, ``subject``, ``split``, ``metric``, ``value`` and
            ``status``. Subjects are strings, and ``"all"`` is over subjects.
        """
        return self._joined(_scores, self.tracks)

    def ranking(self) -> pd.DataFrame:
        """The ranking with the published rows, as in ``ranking.csv``.

        Returns
        -------
        pandas.DataFrame
            The columns ``rank``, ``name``, ``kind``, ``score``, ``best_rank`` and ``worst_rank``.
            A submission that failed on any subject has no row.
        """
        return self._joined(_ranking, self.tracks)

    def compare(self, row: str) -> pd.DataFrame:
        """Test one row against each other ranked row, on each track that ranks it.

        With several subjects the test is a paired t-test over them, with Cohen's d and Holm's
        correction. With one it is a paired bootstrap over the trials, with a max-t correction,
        and speaks of that subject alone. Each track is corrected by itself.

        Parameters
        ----------
        row : str
            The name of a submission's row, or of a published one.

        Returns
        -------
        pandas.DataFrame
            The columns ``name``, ``other``, ``metric``, ``difference`` (the first less the other),
            ``interval_low`` and ``interval_high`` (95%, not corrected), ``effect_size``, ``p``,
            ``p_corrected``, ``test`` and ``finding``. What a test does not give is NaN.
        """
        boards = {track: part.board for track, part in self._parts.items()}
        having = [t for t in boards if any(own.name == row for own in boards[t].standings)]
        if not having:
            failed = [b for b in boards.values() if any(own.name == row for own in b.rows)]
            raise _not_ranked([*failed, *boards.values()][0], row)
        if all(len(boards[track].standings) == 1 for track in having):
            raise InputError(
                f"No other row is ranked beside '{row}'. Evaluate several in one call, as in "
                '{"mine": build, "fbcsp": "fbcsp"}.'
            )
        if len(having) < len(boards):
            missing = ", ".join(track for track in boards if track not in having)
            _log.warning("'%s' is not ranked on %s, and so is not compared there.", row, missing)
        return self._joined(lambda board: _comparisons(_placing(board, row)), having)

    def to_latex(
        self, caption: str | None = None, label: str | None = None, longtable: bool | None = None
    ) -> str:
        """One table for a manuscript, with a column for each track.

        Parameters
        ----------
        caption : str, optional
            LaTeX, in place of the usual caption.
        label : str, optional
            By default such as ``tab:bciciv-2a``.
        longtable : bool, optional
            Whether it may break across pages. By default only if it may be too long for one.

        Returns
        -------
        str
            Its first line names the packages that it needs.
        """
        parts = self._parts.values()
        is_check = any(part.note for part in parts)
        remark = "Scores are from validation on the development data." if is_check else ""
        return latex_table([part.board for part in parts], caption, label, longtable, remark)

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
        rows, name = self._only.results.results, plain_name(str(subject))
        if submission not in rows:
            raise InputError(f"There is no row '{submission}'. {suggest(submission, rows)}")
        if name not in rows[submission]:
            raise InputError(
                f"{submission} has no subject {name}. {suggest(name, rows[submission])}"
            )
        return rows[submission][name]

    def plot_course(
        self, ax: "Axes | None" = None, *, rows: RowNames = None, band: bool = True
    ) -> "Axes":
        """Draw each row's score against the time from the cue, as the mean over subjects.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        rows : str or list of str, optional
            By default every ranked submission.
        band : bool
            Shade the 95% interval of the mean over subjects, at each time. One subject has none.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plots.plot_course(self._board, self._chosen(rows), ax, band)

    def plot_pair(self, first: str, second: str, ax: "Axes | None" = None) -> "Axes":
        """Draw a dot for each subject. Above the diagonal, the first row is the better.

        Parameters
        ----------
        first, second : str
            The names of two ranked rows. The score is the one that `compare` tests.
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        board = self._board
        return plots.plot_pair(board, _placing(board, first), _placing(board, second), ax)

    def plot_subjects(self, ax: "Axes | None" = None, *, rows: RowNames = None) -> "Axes":
        """Draw each row's score on each subject.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        rows : str or list of str, optional
            By default every ranked submission. Published rows may be named too.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plots.plot_subjects(self._board, self._chosen(rows), ax)

    def plot_calibration(self, ax: "Axes | None" = None, *, rows: RowNames = None) -> "Axes":
        """Draw each row's score against the trials that trained it, and their minutes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        rows : str or list of str, optional
            By default every ranked submission.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plots.plot_calibration(self._board, self._chosen(rows), ax)

    def plot_chart(
        self, name: str | None = None, ax: "Axes | None" = None, *, rows: RowNames = None
    ) -> "Axes":
        """Draw a figure that belongs to the track's way of scoring, as its board does.

        Parameters
        ----------
        name : str, optional
            By default the first. A wrong name is answered with those that there are.
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        rows : str or list of str, optional
            By default every ranked submission.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plots.plot_chart(self._board, self._chosen(rows), name, ax)

    @property
    def _only(self) -> OneTrack:
        first, *others = self._parts
        if others:
            raise InputError(
                f"These results are of {len(self._parts)} tracks: {', '.join(self._parts)}. "
                f'Choose one first, as in results["{first}"].'
            )
        return self._parts[first]

    @property
    def _board(self) -> Board:
        return self._only.board

    def _chosen(self, rows: RowNames) -> list[Placing]:
        board = self._board
        if rows is None:
            return [placing for placing in map(board.standing, board.ranked) if placing]
        names = [rows] if isinstance(rows, str) else list(rows)
        if not names:
            raise InputError("The list of rows is empty. Name some, or leave it out.")
        return [_placing(board, name) for name in names]

    def _joined(self, table: Callable[[Board], pd.DataFrame], tracks: list[str]) -> pd.DataFrame:
        frames = {track: table(self._parts[track].board) for track in tracks}
        if not self._by_track:
            return frames[tracks[0]]
        for track, frame in frames.items():
            frame.insert(0, "track", track)
        filled = [frame for frame in frames.values() if len(frame)]
        return pd.concat(filled or [frames[tracks[0]]], ignore_index=True)

    def __repr__(self) -> str:
        texts = [text for p in self._parts.values() for text in (p.note, board_text(p.board))]
        return printable("\n\n".join(text.rstrip("\n") for text in texts if text) + "\n")

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def _stored(folder: Place) -> OneTrack:
    numbers = read_numbers(Path(folder))
    if numbers is None:
        raise InputError(
            f"{folder} has no {NUMBERS_FILE}. Give a track's folder, such as results/demo-cued. "
            "A board of an earlier release gets the file when bci-bench run makes it again."
        )
    if numbers.board.track.hidden:
        raise InputError(
            f"The test data of {numbers.board.track.name} is private, so its board keeps too "
            f"little to test or draw. Read scores.csv or ranking.csv in {folder}."
        )
    return OneTrack(numbers.board.results, os.fspath(folder), stored=numbers.board)


def _placing(board: Board, name: str) -> Placing:
    for placing in board.standings:
        if placing.name == name:
            return placing
    raise _not_ranked(board, name)


def _not_ranked(board: Board, name: str) -> InputError:
    for row in board.unranked:
        if row.name == name:
            return InputError(
                f"'{name}' is not ranked on {board.track.name} ({', '.join(row.failures)}). "
                "Print the results to see why."
            )
    ranked = [placing.name for placing in board.standings]
    return InputError(f"There is no ranked row '{name}'. {suggest(str(name), ranked)}")


def _scores(board: Board) -> pd.DataFrame:
    text = scores_csv(board.rows, board.track.way.score)
    return _frame(board, text, "submission", {"value": float})


def _ranking(board: Board) -> pd.DataFrame:
    numbers = {"rank": int, "score": float, "best_rank": int, "worst_rank": int}
    return _frame(board, ranking_csv(board), "name", numbers)


def _comparisons(placing: Placing) -> pd.DataFrame:
    lines = [comparison_line(placing.name, found) for found in differences(placing)]
    frame = pd.DataFrame(lines, columns=list(COMPARISON_COLUMNS))
    return frame.astype(dict.fromkeys(STATISTICS, float))


def _frame(board: Board, text: str, name_column: str, numbers: dict[str, type]) -> pd.DataFrame:
    frame = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
    # A file guards a name such as "=x" from a spreadsheet. A DataFrame has no need to.
    names = {row.name for row in board.rows}
    frame[name_column] = [
        cell[1:] if cell not in names and cell[1:] in names and cell[0] == "'" else cell
        for cell in frame[name_column]
    ]
    return frame.replace({column: {"": "nan"} for column in numbers}).astype(numbers)
