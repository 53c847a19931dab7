"""Subjects read straight from their source, for the commands that store no result."""

from collections.abc import Iterator
from pathlib import Path

from bci_bench.data.recording import Subject
from bci_bench.data.sources import open_source
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.pipeline.request import Request, choose_subjects
from bci_bench.tracks.schema import Track


class Cohort:
    """The subjects that a command was asked for; with none named, all or only the first."""

    def __init__(self, track: Track, request: Request, first_by_default: bool = False) -> None:
        self.source = open_source(track, request.data_folder, request.insecure)
        self.names = choose_subjects(request.subjects, self.source.subjects(), track.name)
        if first_by_default and not request.subjects:
            self.names = self.names[:1]
        files = [path for name in self.names for path in self.source.fetch(name, request.offline)]
        self.hidden: list[Path] = [request.data_folder, request.results_folder, *files]

    def load(self, name: str) -> Subject:
        try:
            return self.source.load(name)
        except InputError as error:
            raise InputError(f"Subject {name}: {error}") from None

    def __iter__(self) -> Iterator[Subject]:
        for name in self.names:
            subject = self.load(name)
            make_splits(self.source.track, subject)
            yield subject
