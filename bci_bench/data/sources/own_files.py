"""The user's own continuous or epoched recordings, found by a pattern."""

import glob
import os
import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from string import Formatter
from typing import TYPE_CHECKING

from bci_bench.data.assemble import Reading, chosen_runs
from bci_bench.data.recording import Subject
from bci_bench.data.sources.base import DataSource
from bci_bench.errors import InputError
from bci_bench.files import read_bytes
from bci_bench.names import natural_key, plain_name
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import FilesSource

if TYPE_CHECKING:
    from bci_bench.data.from_mne import MneReader

_NOT_COMPANIONS = (".toml", ".py", ".csv", ".md", ".txt", ".json")
_BRAINVISION_PART = re.compile(rb"^(?:DataFile|MarkerFile)=(.*?)\s*$", re.MULTILINE)


class OwnFiles(DataSource):
    def __init__(self, track: Track, settings: FilesSource) -> None:
        super().__init__(track, track.folder)
        self.settings = settings

    def subjects(self) -> list[str]:
        return sorted(self._found, key=natural_key)

    def files(self, subject: str) -> list[Path]:
        return [file for path in self._chosen(subject).values() for file in _parts(path)]

    def load(self, subject: str) -> Subject:
        from bci_bench.data.from_mne import MneReader

        reader = MneReader(self.track, self.settings)
        readings = [
            reading
            for (session, run), path in self._chosen(subject).items()
            for reading in _read(reader, path, session, run)
        ]
        return reader.assemble(subject, readings)

    def _chosen(self, subject: str) -> dict[tuple[str, str], Path]:
        found = self._found[subject]
        return {pair: found[pair] for pair in chosen_runs(self.track, found)}

    @cached_property
    def _found(self) -> dict[str, dict[tuple[str, str], Path]]:
        wildcard, expression = _translate(os.path.normpath(self.settings.pattern))
        found: dict[str, dict[tuple[str, str], Path]] = {}
        for name in sorted(glob.glob(wildcard, root_dir=self.root)):  # noqa: PTH207 - may be absolute
            if match := expression.fullmatch(name):
                fields = {field: plain_name(text) for field, text in match.groupdict().items()}
                runs = found.setdefault(fields.get("subject", "1"), {})
                pair = fields.get("session", "1"), fields.get("run", "1")
                if pair in runs:
                    raise InputError(f"{runs[pair].name} and {name} are the same run. Remove one.")
                runs[pair] = self.root / name
        if not found:
            raise InputError(
                f"No file in {self.root} matches '{self.settings.pattern}'. Correct the pattern "
                "under [data]; it starts from the track file's folder."
            )
        if reserved := found.keys() & {"all", "", ".", ".."}:
            raise InputError(f"A subject cannot be called '{min(reserved)}'. Rename its files.")
        return found


def _parts(path: Path) -> list[Path]:
    """Every file that a recording may be read from, so that a change to any of them is seen."""
    if path.is_dir():
        return sorted(filter(Path.is_file, path.rglob("*")))
    stem = glob.escape(path.stem)
    if path.suffix == ".fif":  # a large one goes on in further files
        split = re.sub("split-0*1", "split-*", stem) if "split-" in stem else f"{stem}-[0-9]*"
        others = list(path.parent.glob(f"{split}.fif"))
    else:
        others = [p for p in path.parent.glob(f"{stem}.*") if p.suffix not in _NOT_COMPANIONS]
    if path.suffix.lower() == ".vhdr":
        named = _BRAINVISION_PART.findall(read_bytes(path, 2**24))
        others += [path.parent / name.decode(errors="replace") for name in named]
    return list(dict.fromkeys([path, *sorted(filter(Path.is_file, others))]))


def _translate(pattern: str) -> tuple[str, re.Pattern[str]]:
    """A glob that finds candidates, and an expression that reads their fields."""
    wildcard, expression = "", ""
    for literal, field, _, _ in Formatter().parse(pattern):
        wildcard += glob.escape(literal)
        expression += re.escape(literal)
        if field:
            wildcard += "*"
            repeated = f"(?P<{field}>" in expression
            expression += f"(?P={field})" if repeated else rf"(?P<{field}>[^/\\]+?)"
    return wildcard, re.compile(expression)


def _read(reader: "MneReader", path: Path, session: str, run: str) -> list[Reading]:
    import mne

    # A FIF file's name need not say whether it is epoched; the likelier reading gives the error.
    readers: list[tuple[Callable, Callable]] = [(mne.io.read_raw, reader.read_raw)]
    if ".fif" in path.suffixes:
        readers.insert(0 if "epo" in path.name else 1, (mne.read_epochs, reader.read_epochs))
    errors = []
    for open_file, convert in readers:
        try:
            with mne.use_log_level("error"):
                return convert(open_file(path), session, run, path.name)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # MNE raises all kinds on a damaged file
            errors.append(error)
    raise InputError(
        f"MNE cannot read {path.name} ({type(errors[0]).__name__}: {errors[0]}). "
        "Restore the file, or leave its subject out with --subjects."
    )
