"""The file of a saved decoder: a ZIP archive. docs/live.md describes the format."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import BaseModel, Field

from bci_bench.errors import InputError
from bci_bench.files import save_arrays
from bci_bench.protocol import FloatArray, IntArray, Task

FORMAT_VERSION = 1
_DESCRIPTION, _STATE, _SAMPLE, _CODE = "description.json", "decoder.pickle", "sample.npz", "code/"


class Description(BaseModel):
    """All that can be known of a saved decoder without running its code.

    `markers` maps each annotation of the track to its output's index, and a cue comes
    `cue_offset` seconds after its marker. `microvolts` is the size of the training EEG in a quiet
    second. `verdict`, `backing` and `scores` are of the audit on training data.
    `main_file` and `neighbours` are the submission's, within the stored code.
    `has_bytecode`: the pickle holds compiled Python, which runs on one minor version only.
    """

    format_version: int = FORMAT_VERSION
    name: str
    track: str
    task: Task
    markers: dict[str, int]
    cue_offset: float = 0.0
    microvolts: float
    trained_on: str
    others: list[str] = Field(default_factory=list)
    verdict: str
    backing: list[str]
    scores: dict[str, float]
    packages: dict[str, str]
    date: str
    command: str
    main_file: str
    neighbours: list[str] = Field(default_factory=list)
    has_bytecode: bool = False


@dataclass(frozen=True, eq=False)
class Sample:
    """A piece of training signal, and the answers that the decoder gave to it just after `fit`."""

    signal: FloatArray
    cues: IntArray
    answers: FloatArray


@dataclass(frozen=True, eq=False)
class Saved:
    """`code` maps paths to contents, and `state` is the pickled decoder."""

    description: Description
    code: dict[str, bytes]
    state: bytes
    sample: Sample


def require_place_for(path: Path) -> None:
    """Before the work begins. An earlier decoder may be replaced, but no other file."""
    if path.exists():
        try:
            read_description(path)
        except InputError:
            raise InputError(
                f"{path} is there already, and is no saved decoder. Give another name."
            ) from None


def write_saved(saved: Saved, path: Path) -> None:
    sample = io.BytesIO()
    save_arrays(sample, vars(saved.sample))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_DESCRIPTION, saved.description.model_dump_json(indent=1))
        archive.writestr(_STATE, saved.state)
        archive.writestr(_SAMPLE, sample.getvalue())
        for name, content in saved.code.items():
            archive.writestr(_CODE + name, content)


def read_description(path: Path) -> Description:
    """It runs no code, and needs none of the decoder's libraries."""
    with _opened(path) as archive:
        fields = json.loads(archive.read(_DESCRIPTION))
        try:
            return Description.model_validate(fields)
        except ValueError:
            _require_known_format(fields["format_version"], path)
            raise


def read_saved(path: Path) -> Saved:
    description = read_description(path)
    _require_known_format(description.format_version, path)
    with _opened(path) as archive:
        names = [name for name in archive.namelist() if name.startswith(_CODE) and name[-1] != "/"]
        code = {name.removeprefix(_CODE): archive.read(name) for name in names}
        if any(Path(name).anchor or ".." in Path(name).parts for name in code):
            raise ValueError("a path leads out of it")
        sample = Sample(**np.load(io.BytesIO(archive.read(_SAMPLE))))
        return Saved(description, code, archive.read(_STATE), sample)


def _require_known_format(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} is of format {version}, from a later bci-bench than this. Upgrade bci-bench."
        )


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{path} is no saved decoder, or is damaged. Copy it again, or make one with "
            "bci-bench fit."
        ) from None
