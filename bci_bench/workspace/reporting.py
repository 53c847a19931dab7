"""Gathering the results that stand, and handing them to the report."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from filelock import FileLock

from bci_bench.board.inputs import SweepResults, TrackResults
from bci_bench.evaluation.entrants import played_by_default
from bci_bench.evaluation.lookup import reference_of
from bci_bench.files import hash_file, hash_values, write_file
from bci_bench.results.model import Result
from bci_bench.results.standing import State
from bci_bench.results.store import STORED, WORK_FOLDER
from bci_bench.sandbox.limits import Limits
from bci_bench.tracks.published import published_rows
from bci_bench.workspace.attempts import count_versions
from bci_bench.workspace.board_file import write_board_file
from bci_bench.workspace.lineup import Lineup
from bci_bench.workspace.naming import record_hashes
from bci_bench.workspace.records import portable
from bci_bench.workspace.rows import StoredRow, stored_rows

_NOT_THE_REPORTS = (STORED, "logs", "sweeps", "explore")


class Gathered:
    """A lineup's rows. The results of one that does not stand are left out, with the reason."""

    def __init__(self, lineup: Lineup) -> None:
        self.lineup, self.broken = lineup, lineup.broken()
        self.records = record_hashes(lineup.folder, lineup.subjects)
        self.rows = stored_rows(lineup)

    def notes(self) -> list[str]:
        """A line for each row that has records, and yet is not on the board."""
        lines, track = [], self.lineup.track.name
        for row in self.rows:
            if row.state == State.DROPPED:
                lines.append(
                    f"{row.name} is dropped from {track}: {row.reason(row.state)}. "
                    f"Its records stay in {track}/{row.folder} until you delete them."
                )
            elif row.state == State.OUT_OF_DATE:
                cure = "Score its file again" if row.is_outside else "Name it in a run to play it"
                lines.append(
                    f"{row.name} is out of date on {track}: {row.reason(row.state)}. {cure}."
                )
            elif not row.results:
                lines.append(f"{row.name} is not on {track}: it has no result for these subjects.")
        return lines

    def is_published(self) -> bool:
        lineup, note = self.lineup, self._note_path()
        has_index = lineup.purpose == "sweep" or _holds(self._index_note(), self._index_key())
        return has_index and _holds(note, self._key())

    def publish(self, workers: int) -> None:
        lineup = self.lineup
        lineup.keep_out_of_git()
        if lineup.purpose == "sweep":
            from bci_bench.report.sweep import publish_sweep

            publish_sweep(self.sweep(), lineup.output)
        else:
            from bci_bench.report.site.index import publish_index
            from bci_bench.report.site.publish import publish_track

            private = lineup.work / "organiser" / lineup.track.name
            publish_track(self.board(), lineup.output, workers, private, self.records)
            with FileLock(lineup.results_folder / WORK_FOLDER / "index.lock"):
                publish_index(lineup.results_folder)
                write_file(self._index_note(), self._index_key())
        write_board_file(lineup)
        write_file(self._note_path(), self._key())

    def board(self) -> TrackResults:
        lineup, shown = self.lineup, [row for row in self.rows if row.results]
        prepared = {subject: lineup.usable(subject) for subject in lineup.subjects}
        return TrackResults(
            track=lineup.track,
            subjects=tuple(lineup.subjects),
            n_subjects_available=lineup.n_subjects_available,
            results={row.name: _marked(row) for row in shown if not row.is_outside},
            simulated=lineup.source.simulated,
            command=self._command(),
            broken=self.broken,
            outside={row.name: row.results for row in shown if row.is_outside},
            cards={name: data.card for name, data in prepared.items() if data and data.card},
            out_of_date=self._reasons(State.OUT_OF_DATE),
            other_versions=self._reasons(State.OTHER_VERSIONS),
            versions=self._versions(),
        )

    def _versions(self) -> dict[str, int]:
        played = {row.name: row.results for row in self.rows if row.results and not row.is_outside}
        return count_versions(self.lineup.folder, played) if self.lineup.purpose == "board" else {}

    def _reasons(self, state: State) -> dict[str, str]:
        kept = (row for row in self.rows if row.state != State.DROPPED)
        return {row.name: reason for row in kept if (reason := row.reason(state))}

    def _command(self) -> str:
        """One line for each set of limits that the rows ran under."""
        references: dict[Limits, list[str]] = {}
        for row in self.rows:
            if row.variant and row.results:
                limits = next(iter(row.results.values())).provenance.limits
                references.setdefault(limits, []).append(row.variant.reference)
        lines, track = [], self.lineup.track
        by_default = {reference_of(submission, track) for submission in played_by_default(track)}
        for limits, names in (references or {self.lineup.limits: []}).items():
            named = names if set(names) != by_default else []
            lines.append(
                replace(self.lineup.repeat, limits=limits, submissions=named).line(
                    partial(portable, self.lineup)
                )
            )
        return "\n".join(lines)

    def sweep(self) -> SweepResults:
        lineup, by_folder = self.lineup, {row.folder: row.results for row in self.rows}
        results = (by_folder[variant.folder] for variant in lineup.variants)
        return SweepResults(
            track=lineup.track,
            subjects=tuple(lineup.subjects),
            points=list(zip(lineup.points, results, strict=True)),
            simulated=lineup.source.simulated,
            note=lineup.note,
            command=lineup.repeat.line(partial(portable, lineup)),
            broken=self.broken,
        )

    def _key(self) -> str:
        """Of all that the report shows, and of its files as they lie there."""
        lineup = self.lineup
        results = [
            (row.folder, subject, hash_values(result.model_dump_json()))
            for row in self.rows
            for subject, result in row.results.items()
        ]
        reasons = [self._reasons(state) for state in (State.OUT_OF_DATE, State.OTHER_VERSIONS)]
        tops = [path for path in lineup.output.glob("*") if path.name not in _NOT_THE_REPORTS]
        written = [path for top in tops for path in (top, *top.rglob("*")) if path.is_file()]
        return hash_values(
            lineup.code.report,
            report_hash(lineup),
            [lineup.subjects, self.broken, results, reasons, self._versions()],
            sorted(self.records.items()) if lineup.purpose == "board" else [],
            sorted((str(path), hash_file(path)) for path in written),
        )

    def _index_key(self) -> str:
        index = self.lineup.results_folder / "index.html"
        return hash_file(index) if index.is_file() else "absent"

    def _index_note(self) -> Path:
        return self._note_path().with_name("index.txt")

    def _note_path(self) -> Path:
        results = self.lineup.results_folder
        name = hash_values(self.lineup.output.relative_to(results))[:16]
        return results / WORK_FOLDER / "published" / f"{name}.txt"


def _holds(note: Path, key: str) -> bool:
    return note.is_file() and note.read_bytes() == key.encode()


def _marked(row: StoredRow) -> dict[str, Result]:
    """Other versions are a mark of this machine's, so no record holds it."""
    results = dict(row.results)
    for subject, result in results.items():
        if row.standings[subject].state == State.OTHER_VERSIONS:
            backing = [*result.backing, State.OTHER_VERSIONS.value]
            results[subject] = result.model_copy(update={"backing": backing})
    return results


def report_hash(lineup: Lineup) -> str:
    """Of what a report shows besides the results."""
    return hash_values(
        lineup.track.model_dump_json(),
        repr([published_rows(lineup.track), lineup.points]),
        [
            lineup.n_subjects_available,
            replace(lineup.repeat, limits=None).line(),
            lineup.source.simulated,
        ],
    )
