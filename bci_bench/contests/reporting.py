"""Gathering the results that stand, and handing them to the report."""

from pathlib import Path

from filelock import FileLock

from bci_bench.board.inputs import SweepResults, TrackResults
from bci_bench.contests.board_file import write_board_file
from bci_bench.contests.contest import Contest
from bci_bench.contests.entrants import played_by_default
from bci_bench.contests.rows import StoredRow, stored_rows
from bci_bench.contests.versions import count_versions
from bci_bench.evaluation.request import command_line, limit_options, limits_of
from bci_bench.files import hash_values, write_file
from bci_bench.results.model import Result
from bci_bench.results.standing import State
from bci_bench.results.store import STORED, WORK_FOLDER
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.submission import reference_to
from bci_bench.tracks.published import published_rows

_NOT_THE_REPORTS = (STORED, "logs", "sweeps", "explore")


class Gathered:
    """A contest's rows. The results of one that does not stand are left out, with the reason."""

    def __init__(self, contest: Contest) -> None:
        self.contest, self.broken = contest, contest.broken()
        self.rows = stored_rows(contest)

    def notes(self) -> list[str]:
        """A line for each row that has records, and yet is not on the board."""
        lines, track = [], self.contest.track.name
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
        contest, note = self.contest, self._note_path()
        has_index = (contest.results_folder / "index.html").exists() or contest.purpose == "sweep"
        return has_index and note.is_file() and note.read_bytes() == self._key().encode()

    def publish(self, workers: int) -> None:
        contest = self.contest
        if contest.purpose == "sweep":
            from bci_bench.report.sweep import publish_sweep

            publish_sweep(self._sweep(), contest.output)
        else:
            from bci_bench.report.site.index import publish_index
            from bci_bench.report.site.publish import publish_track

            private = contest.work / "organiser" / contest.track.name
            publish_track(self.board(), contest.output, workers, private=private)
            with FileLock(contest.results_folder / WORK_FOLDER / "index.lock"):
                publish_index(contest.results_folder)
        write_board_file(contest)
        write_file(self._note_path(), self._key())

    def board(self) -> TrackResults:
        contest, shown = self.contest, [row for row in self.rows if row.results]
        prepared = {subject: contest.usable(subject) for subject in contest.subjects}
        return TrackResults(
            track=contest.track,
            subjects=tuple(contest.subjects),
            n_subjects_available=contest.n_subjects_available,
            results={row.name: _marked(row) for row in shown if not row.is_outside},
            simulated=contest.source.simulated,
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
        return (
            count_versions(self.contest.folder, played) if self.contest.purpose == "board" else {}
        )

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
        lines, by_default = [], set(map(reference_to, played_by_default(self.contest.track)))
        for limits, names in (references or {self.contest.limits: []}).items():
            words = [
                *self.contest.command_words,
                *limit_options(limits, limits_of(self.contest.track)),
            ]
            if set(names) != by_default:
                words += [word for name in names for word in ("--submission", name)]
            lines.append(command_line("run", *words))
        return "\n".join(lines)

    def _sweep(self) -> SweepResults:
        contest, by_folder = self.contest, {row.folder: row.results for row in self.rows}
        results = (by_folder[variant.folder] for variant in contest.variants)
        return SweepResults(
            track=contest.track,
            subjects=tuple(contest.subjects),
            points=list(zip(contest.points, results, strict=True)),
            simulated=contest.source.simulated,
            note=contest.note,
            command=command_line("sweep", *contest.command_words),
            broken=self.broken,
        )

    def _key(self) -> str:
        """Of all that the report shows, and of its files as they lie there."""
        contest = self.contest
        results = [
            (row.folder, subject, hash_values(result.model_dump_json()))
            for row in self.rows
            for subject, result in row.results.items()
        ]
        reasons = [self._reasons(state) for state in (State.OUT_OF_DATE, State.OTHER_VERSIONS)]
        tops = [path for path in contest.output.glob("*") if path.name not in _NOT_THE_REPORTS]
        written = [path for top in tops for path in (top, *top.rglob("*")) if path.is_file()]
        return hash_values(
            contest.code.report,
            report_hash(contest),
            [contest.subjects, self.broken, results, reasons, self._versions()],
            sorted((str(path), path.stat().st_size) for path in written),
        )

    def _note_path(self) -> Path:
        results = self.contest.results_folder
        name = hash_values(self.contest.output.relative_to(results))[:16]
        return results / WORK_FOLDER / "published" / f"{name}.txt"


def _marked(row: StoredRow) -> dict[str, Result]:
    """Other versions are a mark of this machine's, so no record holds it."""
    results = dict(row.results)
    for subject, result in results.items():
        if row.standings[subject].state == State.OTHER_VERSIONS:
            backing = [*result.backing, State.OTHER_VERSIONS.value]
            results[subject] = result.model_copy(update={"backing": backing})
    return results


def report_hash(contest: Contest) -> str:
    """Of what a report shows besides the results."""
    return hash_values(
        contest.track.model_dump_json(),
        repr([published_rows(contest.track), contest.points]),
        [contest.n_subjects_available, contest.command_words, contest.source.simulated],
    )
