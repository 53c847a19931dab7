"""Gathering the results that are current, and handing them to the report."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from filelock import FileLock
from pydantic import BaseModel

from bci_bench.board.inputs import SweepResults, TrackResults
from bci_bench.contests.contest import WORK_FOLDER, Contest
from bci_bench.errors import InputError
from bci_bench.evaluation.request import command_line
from bci_bench.files import hash_values, write_file
from bci_bench.results.model import Result
from bci_bench.sandbox.submission import Submission, read_submission
from bci_bench.tracks.catalog import BUILT_IN
from bci_bench.tracks.published import published_rows

OUTSIDE_FOLDER = "stored/.outside"
_NOT_THE_REPORTS = ("stored", "logs", "sweeps", "explore")


class _Note(BaseModel):
    """What was last published in a contest's folder."""

    key: str
    subjects: list[str]
    track_file: str


class Gathered:
    """A contest's current results. A stale one is left out, whoever asked for it."""

    def __init__(self, contest: Contest) -> None:
        self.contest, self.broken = contest, contest.broken()
        self._asked = {variant.folder: variant for variant in contest.variants}
        self._read = cache(_submission_if_there)
        if contest.purpose == "sweep":  # by folder, as several submissions may have the same point
            self.results = {folder: self._current(folder) for folder in self._asked}
            self.outside = {}
        else:
            self.results, self.outside = map(self._current_by_name, ("stored", OUTSIDE_FOLDER))

    def is_published(self) -> bool:
        note, contest = _last_note(self.contest), self.contest
        has_index = (contest.results_folder / "index.html").exists() or contest.purpose == "sweep"
        return note is not None and has_index and note.key == self._key()

    def publish(self, workers: int) -> None:
        contest = self.contest
        if contest.purpose == "sweep":
            from bci_bench.report.sweep import publish_sweep

            publish_sweep(self._sweep(), contest.output)
        else:
            from bci_bench.report.site.index import publish_index
            from bci_bench.report.site.publish import publish_track

            publish_track(self.board(), contest.output, workers)
            with FileLock(contest.results_folder / WORK_FOLDER / "index.lock"):
                publish_index(contest.results_folder)
        note = _Note(key=self._key(), subjects=contest.subjects, track_file=_track_file(contest))
        write_file(_note_path(contest), note.model_dump_json())

    def _current_by_name(self, parent: str) -> dict[str, dict[str, Result]]:
        names = _folders(self.contest.folder / parent)
        return {name: found for name in names if (found := self._current(f"{parent}/{name}"))}

    def _current(self, folder: str) -> dict[str, Result]:
        return {
            subject: result
            for subject in filter(self.contest.usable, self.contest.subjects)
            if (result := self.contest.stored(folder, subject))
            and result.provenance.key in self._keys_now(folder, subject, result)
        }

    def _keys_now(self, folder: str, subject: str, result: Result) -> Iterator[str]:
        if folder.startswith(OUTSIDE_FOLDER):
            yield self.contest.key(subject, None)
            return
        # The file may have moved with its project, and is then found by its name.
        info = result.submission
        paths = [Path(info.path), self.contest.registered.get(info.name)]
        for path in [self._asked[folder].path] if folder in self._asked else paths:
            if path and (submission := self._read(path)):
                yield self.contest.key(subject, submission, info.settings)

    def _key(self) -> str:
        contest = self.contest
        results = [
            (name, subject, hash_values(result.model_dump_json()))
            for group in (self.results, self.outside)
            for name, by_subject in group.items()
            for subject, result in by_subject.items()
        ]
        tops = [path for path in contest.output.glob("*") if path.name not in _NOT_THE_REPORTS]
        written = [path for top in tops for path in (top, *top.rglob("*")) if path.is_file()]
        return hash_values(
            contest.code.report,
            report_hash(contest),
            [contest.subjects, self.broken, results],
            sorted((str(path), path.stat().st_size) for path in written),
        )

    def board(self) -> TrackResults:
        contest = self.contest
        named = [next(iter(each.values())).submission.reference for each in self.results.values()]
        # A plain run makes the rows of all registered submissions of the track's kind.
        known = filter(None, map(self._read, contest.registered.values()))
        is_plain = set(named) == {each.name for each in known if contest.track.kind in each.kinds}
        options = [word for name in named for word in ("--submission", name)]
        return TrackResults(
            track=contest.track,
            subjects=tuple(contest.subjects),
            n_subjects_available=contest.n_subjects_available,
            results=self.results,
            simulated=contest.source.simulated,
            command=command_line("run", *contest.command_words, *([] if is_plain else options)),
            broken=self.broken,
            outside=self.outside,
            cards={
                s: its.card for s in contest.subjects if (its := contest.usable(s)) and its.card
            },
        )

    def _sweep(self) -> SweepResults:
        contest = self.contest
        results = (self.results[variant.folder] for variant in contest.variants)
        return SweepResults(
            track=contest.track,
            subjects=tuple(contest.subjects),
            points=list(zip(contest.points, results, strict=True)),
            simulated=contest.source.simulated,
            note=contest.note,
            command=command_line("sweep", *contest.command_words),
            broken=self.broken,
        )


def report_hash(contest: Contest) -> str:
    """Of what a report shows besides the results."""
    return hash_values(
        contest.track.model_dump_json(),
        repr([published_rows(contest.track), contest.points]),
        [contest.n_subjects_available, contest.command_words, contest.source.simulated],
    )


def _submission_if_there(path: Path) -> Submission | None:
    with suppress(InputError):
        return read_submission(path)
    return None


def subjects_last_published(contest: Contest) -> list[str]:
    return note.subjects if (note := _last_note(contest)) else []


def require_own_folder(contest: Contest) -> None:
    """Another track file of the same name would replace this board and its stored results."""
    note = _last_note(contest)
    if note and note.track_file != (ours := _track_file(contest)):
        theirs = (contest.results_folder / note.track_file).resolve()
        if not note.track_file or (
            theirs.is_file() and theirs != (contest.results_folder / ours).resolve()
        ):
            raise InputError(
                f"{contest.output} holds the results of another track of that name"
                f"{f', {theirs}' if note.track_file else ''}. Rename this track's file, or give "
                "another folder with --results."
            )


def _track_file(contest: Contest) -> str:
    """From the results folder, so that a project can move; empty for a built-in track."""
    if contest.track.folder == BUILT_IN:
        return ""
    path = contest.track.folder / Path(contest.track.reference).name
    return os.path.relpath(path.resolve(), contest.results_folder.resolve())


def _last_note(contest: Contest) -> _Note | None:
    with suppress(OSError, ValueError):
        return _Note.model_validate_json(_note_path(contest).read_bytes())
    return None


def _note_path(contest: Contest) -> Path:
    name = hash_values(contest.output.relative_to(contest.results_folder))[:16]
    return contest.results_folder / WORK_FOLDER / "published" / f"{name}.json"


def _folders(parent: Path) -> list[str]:
    return sorted(path.name for path in parent.glob("[!.]*") if path.is_dir())
