"""What the user asks for, from the command line or from Snakemake's config."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, Field, ValidationError

from bci_bench.errors import InputError, suggest
from bci_bench.names import consecutive, plain_name
from bci_bench.sandbox.limits import Limits
from bci_bench.tracks.catalog import describe
from bci_bench.tracks.fields import MAX_SUBJECTS, Texts
from bci_bench.tracks.schema import Track


class Request(BaseModel, frozen=True):
    """Empty `tracks` means the demo; empty `submissions` and `subjects` mean all.

    On a `cluster`, this machine's memory does not cap the jobs. `force` names rules to run
    though current.
    """

    tracks: Texts = ()
    submissions: Texts = ()
    subjects: Annotated[str, BeforeValidator(lambda value: str(value or ""))] = ""
    data: Path | None = None
    results: Path = Path("results")
    offline: bool = False
    insecure: bool = False
    limits: Limits = Field(default_factory=Limits)
    cluster: bool = False
    force: Texts = ()

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> Self:
        for table, model in ((config, cls), (config.get("limits"), Limits)):
            for key in table if isinstance(table, Mapping) else ():
                if key not in model.model_fields:
                    raise InputError(
                        f"Unknown config key '{key}'. {suggest(key, model.model_fields)}"
                    )
        try:
            return cls.model_validate(config)
        except ValidationError as error:
            raise InputError(f"In the workflow's config:\n{describe(error)}") from None

    def limits_for(self, track: Track) -> Limits:
        """The limits that were asked for, and for the rest the track's own."""
        return limits_of(track).model_copy(update=self.limits.model_dump(exclude_unset=True))

    @property
    def data_folder(self) -> Path:
        folder = self.data or os.environ.get("MNE_DATA") or _configured_data() or "~/mne_data"
        return Path(folder).expanduser().absolute()

    @property
    def results_folder(self) -> Path:
        return self.results.expanduser().absolute()


def _configured_data() -> str | None:
    """MNE's own setting. Asking MNE would create files in its config folder."""
    home = Path(os.environ.get("_MNE_FAKE_HOME_DIR") or Path.home())
    try:
        return str(json.loads((home / ".mne" / "mne-python.json").read_bytes())["MNE_DATA"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def choose_subjects(wanted: str, available: Sequence[str], track: str) -> list[str]:
    """The subjects that a list such as "1-5,8" names, in their natural order."""
    if not wanted.strip():
        return list(available)
    chosen = set()
    for item in filter(None, map(plain_name, wanted.split(","))):
        span = None if item in available else re.fullmatch(r"([0-9]{1,9}) *- *([0-9]{1,9})", item)
        if span and not 0 <= int(span[2]) - int(span[1]) < MAX_SUBJECTS:
            raise InputError(f"'{item}' is no range of subjects. Write them like 1-5,8.")
        chosen |= set(map(str, range(int(span[1]), int(span[2]) + 1))) if span else {item}
    if unknown := sorted(chosen - set(available), key=lambda name: (len(name), name)) or (
        [] if chosen else [wanted]
    ):
        raise InputError(
            f"{track} has no subject '{unknown[0]}'. It has {describe_subjects(available)};"
            " name them like --subjects 1-5,8."
        )
    return [subject for subject in available if subject in chosen]


def describe_subjects(subjects: Sequence[str]) -> str:
    """The reverse of `choose_subjects`."""
    return ",".join(f"{s[0]}-{s[-1]}" if len(s) > 1 else s[0] for s in consecutive(subjects))


def limits_of(track: Track) -> Limits:
    """Those of its table `[limits]`, and for the rest the defaults."""
    return Limits.model_validate(track.limits.given)
