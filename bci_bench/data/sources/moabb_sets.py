"""MOABB's data sets. Only its parsers are used: its paradigms filter both ways."""

import os
from dataclasses import replace
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from bci_bench.data.assemble import require_outputs
from bci_bench.data.marks import WRONG_CHECKSUM
from bci_bench.data.moabb.disk import SubjectFiles, where_it_lies
from bci_bench.data.recording import Subject
from bci_bench.data.sources.base import DataSource, MissingFiles
from bci_bench.errors import InputError, suggest
from bci_bench.names import natural_key
from bci_bench.printing import first_few
from bci_bench.splits.schemes import require_two_sessions
from bci_bench.tracks.moabb_source import MoabbSource
from bci_bench.tracks.schema import Track

if TYPE_CHECKING:
    from bci_bench.data.downloads.hosts import Hosts
    from bci_bench.data.moabb.nemar import Deposit, Entry

ACCEPT_VARIABLE = "BCI_BENCH_ACCEPT"


class Moabb(DataSource):
    def __init__(self, track: Track, settings: MoabbSource, data_folder: Path) -> None:
        super().__init__(track, data_folder.absolute())
        self.settings, self.known = settings, settings.known

    def subjects(self) -> list[str]:
        self._require_possible()
        if self.settings.subjects:
            return [str(number) for number in sorted(set(self.settings.subjects))]
        from bci_bench.data.moabb.session import moabb_session
        from bci_bench.data.moabb.supply import Supply

        with moabb_session(Supply(self.root)) as session:
            return sorted(map(str, self._dataset(session.datasets).subject_list), key=natural_key)

    def files(self, subject: str) -> list[Path] | None:
        if listed := self._listed(subject):
            return listed
        if not (on_disk := self._unpacked(subject)):
            return None
        try:
            on_disk.require_all()
        except InputError:
            return None  # `fetch` says what is wrong
        return on_disk.found()

    def seems_on_disk(self, subject: str) -> bool:
        if self._is_in_place(subject):
            return True
        deposit = self._deposit(hosts=None)
        return deposit is not None and deposit.seems_to_hold(self._wanted_of(deposit, subject))

    def fetch(self, subject: str, offline: bool) -> list[Path]:
        self._require_possible()
        if deposit := self._deposit(hosts=None):
            deposit.provide(self._wanted_of(deposit, subject))
        if listed := self._listed(subject):
            if not (missing := [path for path in listed if not path.is_file()]):
                return listed
            if offline:
                raise MissingFiles(missing)
        elif on_disk := self._unpacked(subject):
            on_disk.require_all()
            return on_disk.found()
        self._require_readers()
        if not (offline or self._is_in_place(subject)):
            self._require_terms()
        fetched = self._fetch_from_either_host(subject, offline)
        if missing := [path for path in listed if not path.is_file()]:
            raise InputError(f"MOABB has no file {missing[0]}. Correct files under [data].")
        return listed or fetched

    def load(self, subject: str) -> Subject:
        from bci_bench.data.moabb.disk import require_sound
        from bci_bench.data.moabb.read import read_subject
        from bci_bench.data.moabb.session import moabb_session
        from bci_bench.data.moabb.supply import Supply

        paths, on_disk = self.fetch(subject, offline=True), self._on_disk(subject)
        self._require_readers()
        supply, unpacked = Supply(self.root), on_disk.unpacked() if on_disk else {}
        marks = require_sound(paths, unpacked, supply.ledger, self.simulated)
        with moabb_session(supply) as session:
            dataset = self._dataset(session.datasets)
            if self.known and self.known.listed_online:
                dataset.data_path = lambda _: list(map(str, paths))
            read = read_subject(self.track, dataset, subject, paths, session, supply)
        return _with_marks_of_files(read, marks)

    @cached_property
    def _hosts(self) -> "Hosts":
        """Shared by all subjects, so that a dead host is waited for once."""
        from bci_bench.data.downloads.download import patient_hosts

        return patient_hosts(self.insecure)

    def _is_in_place(self, subject: str) -> bool:
        """Whether there are files where MOABB's loader looks."""
        if self.settings.files or not (on_disk := self._on_disk(subject)):
            return self.has_files(subject)
        return not on_disk.unmatched()

    def _deposit(self, hosts: "Hosts | None") -> "Deposit | None":
        if not (self.known and self.known.nemar):
            return None
        if not (hosts or (self.root / "NEMAR" / self.known.nemar).is_dir()):
            return None  # without the slow import
        from bci_bench.data.moabb.nemar import Deposit

        return Deposit(self.root, self.known.nemar, hosts)

    def _wanted_of(self, deposit: "Deposit", subject: str) -> "dict[Path, Entry]":
        """The subject's files, as far as they are known without MOABB."""
        if listed := self._listed(subject):
            return deposit.named(listed)
        on_disk = self._on_disk(subject)
        # An archive may unpack into other folders than its copy, and each run would count twice.
        if not on_disk or (on_disk.known.unpacked and not on_disk.unmatched()):
            return {}
        return deposit.matching(on_disk.needed, on_disk.optional)

    def _fetch_from_either_host(self, subject: str, offline: bool) -> list[Path]:
        """Most deposits at NEMAR hold the unpacked files, and not the archive that failed."""
        from bci_bench.data.downloads.download import OtherFile
        from bci_bench.data.downloads.hosts import HostDown, Refused

        try:
            return self._fetch_with_moabb(subject, offline)
        except (Refused, HostDown) as failure:
            if offline or not (deposit := self._deposit(self._hosts)):
                raise
            try:
                if not deposit.provide(self._wanted_of(deposit, subject)):
                    raise failure
            except OtherFile:
                raise
            except (Refused, HostDown):
                raise InputError(f"{failure} NEMAR's copy could not be had either.") from None
        return self.fetch(subject, offline)

    def _fetch_with_moabb(self, subject: str, offline: bool) -> list[Path]:
        from bci_bench.data.downloads.hosts import HostDown
        from bci_bench.data.moabb.fetch import expanded, fetch_subject
        from bci_bench.data.moabb.session import moabb_session
        from bci_bench.data.moabb.supply import NeedsNetwork, Supply

        known, on_disk = self.known, self._on_disk(subject)
        hosts, formats = None if offline else self._hosts, known.downloads if known else ()
        supply = Supply(self.root, hosts, formats, self._listed(subject))
        try:
            self.root.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make {self.root}: {error.strerror}. Give another folder with --data."
            ) from None
        if on_disk:
            on_disk.remove_empty_folders()
        try:
            with moabb_session(supply) as session:
                named = fetch_subject(self._dataset(session.datasets), known, int(subject), supply)
        except (NeedsNetwork, HostDown):
            if known and known.listed_online and self._is_in_place(subject) and not supply.asked:
                return on_disk.found() if on_disk else []
            if offline and on_disk and on_disk.unmatched():
                raise MissingFiles(on_disk.unmatched()) from None
            raise
        if supply.listed:
            return []
        unpacked = bool(known and known.unpacked)
        if supply.missing and not (unpacked and self._is_in_place(subject)):
            raise MissingFiles(list(dict.fromkeys(supply.missing)))
        if not on_disk:
            listings = SubjectFiles(self.root, known, int(subject)).found() if known else []
            files = expanded([*named, *supply.asked, *listings])
        elif unpacked:
            on_disk.require_all()
            files = on_disk.found()
        else:
            on_disk.require_no_gaps()
            files = [*named, *supply.asked, *on_disk.found()]
        return [path for path in dict.fromkeys(files) if path.is_file()]

    def _listed(self, subject: str) -> list[Path]:
        number, codes = int(subject), self.settings.codes
        fields = {"subject": number, "code": codes[number - 1] if codes else ""}
        return [where_it_lies(self.root / name.format(**fields)) for name in self.settings.files]

    def _on_disk(self, subject: str) -> SubjectFiles | None:
        if not (self.known and self.known.files):
            return None
        return SubjectFiles(self.root, self.known, int(subject))

    def _unpacked(self, subject: str) -> SubjectFiles | None:
        """The subject's files, if its archive has been unpacked and MOABB need not be asked."""
        if not (self.known and self.known.unpacked and (on_disk := self._on_disk(subject))):
            return None
        usual = self.known.data.get("options", {}) | {"accept": True}
        # Other options may call for another archive.
        is_usual = all(usual.get(key) == value for key, value in self.settings.options.items())
        return on_disk if is_usual and not on_disk.unmatched() else None

    def _require_possible(self) -> None:
        name, known = self.settings.dataset, self.known
        if not known:
            return
        known.require_usable(name)
        if "interval" in self.settings.options:
            raise InputError(
                f"The option interval would move the cues of {name}. Remove it, and set window "
                "under [score]."
            )
        rule = self.track.split
        for run in self.settings.runs + (rule.train + rule.test if rule.by == "run" else ()):
            if reason := known.mislabelled.get(run):
                raise InputError(f"Run {run} of {name} cannot be used: {reason}. Name another.")
        if known.self_paced and self.track.kind == "cued":
            raise InputError(
                f"{name} is self-paced: it has no cue, and its marks were found from the movement "
                f'afterwards. Set kind = "events", or run it by name: bci-bench run {name}'
            )
        if known.stitched and self.track.kind == "events":
            raise InputError(
                f"{name} is stitched from cut trials, where an event's place gives it away. "
                'Set kind = "cued".'
            )

    def _require_readers(self) -> None:
        for package in self.known.readers if self.known else ():
            if not find_spec(package):
                raise InputError(
                    f"{self.settings.dataset} is read by the package {package}, which is not "
                    f"installed. Install it with: pip install {package}"
                )

    def _require_terms(self) -> None:
        name, terms = self.settings.dataset, self.known.terms if self.known else ""
        accepted = os.environ.get(ACCEPT_VARIABLE, "").lower().replace(",", " ").split()
        if terms and not (self.settings.options.get("accept") is True or name.lower() in accepted):
            raise InputError(
                f"To download {name} you must accept its terms, {terms}. If you do, set "
                f"{ACCEPT_VARIABLE}={name}, or write options = {{ accept = true }} under [data]."
            )

    def _dataset(self, datasets: ModuleType) -> Any:
        classes = {cls.__name__: cls for cls in datasets.utils.dataset_list}
        name, known = self.settings.dataset, self.known
        if name not in classes:
            raise InputError(f"MOABB has no data set '{name}'. {suggest(name, classes)}")
        # `_require_terms` has stood before any download.
        options = self.settings.options | ({"accept": True} if known and known.terms else {})
        try:
            dataset = classes[name](**options)
        except (TypeError, ValueError, AssertionError) as error:
            raise InputError(f"{name} refuses the options under [data]: {error}") from None
        for attribute, value in self.settings.attributes.items():
            if attribute not in vars(dataset):
                raise InputError(
                    f"{name} has no '{attribute}'. {suggest(attribute, vars(dataset))}"
                )
            setattr(dataset, attribute, value)
        require_outputs(self.track, {*dataset.event_id, *(known.true_names if known else ())})
        if self.track.scheme.needs_sessions:
            require_two_sessions(max(dataset.n_sessions, known.sessions[1] if known else 0))
        return dataset


def _with_marks_of_files(subject: Subject, marks: dict[Path, set[str]]) -> Subject:
    names = [path.name for path, own in marks.items() if WRONG_CHECKSUM in own]
    notes = [f"used despite a wrong checksum: {first_few(names, 3)}"] if names else []
    earned = sorted({mark for own in marks.values() for mark in own})
    return replace(subject, notes=(*subject.notes, *notes), marks=(*subject.marks, *earned))
