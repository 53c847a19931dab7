"""What we know of MOABB's sets, read from tables without importing MOABB."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from bci_bench.errors import InputError
from bci_bench.tracks.fields import Paradigm, TomlTable

TABLES = [Path(__file__).with_name(name) for name in ("moabb_sets.toml", "moabb_evoked.toml")]
_DEFAULTS: dict[str, dict[str, Any]] = {
    "p300": {"classes": ("NonTarget", "Target"), "window": (0.0, 0.8), "too_early": 0.0},
    "ssvep": {"too_early": 0.0},
}


class KnownSet(TomlTable):
    """One row of the table. The top of its file says what each key means."""

    paradigm: Paradigm = "imagery"
    title: str
    credit: str
    subjects: tuple[int, int]
    no_subjects: tuple[int, ...] = ()
    sessions: tuple[int, int]
    channel_counts: int | tuple[int, ...] = Field(alias="channels")
    sfreq: float
    refused: str = ""

    stitched: tuple[float, float] | None = None
    demeaned: bool = False
    filtered: Literal["no", "maybe", "yes"] = "no"
    ringing: float = 0.0
    cue: float = 0.0
    self_paced: bool = False
    scale: float = 1.0
    session_scale: dict[str, float] = Field(default_factory=dict)
    run_order: tuple[str, ...] = ()
    sorted_by_class: bool = False
    recorded_apart: tuple[str, ...] = ()
    repeated_within: float = 0.0
    first_session: int | None = None
    first_run: int | None = None
    session_names: tuple[str, ...] = ()
    extra_sessions: tuple[str, ...] = ()
    absent: dict[int, tuple[tuple[int, int], ...]] = Field(default_factory=dict)
    true_names: dict[str, str] = Field(default_factory=dict)
    mislabelled: dict[str, str] = Field(default_factory=dict)
    false_artifacts: bool = False
    note: str = ""

    nemar: str = ""
    readers: tuple[str, ...] = ()
    terms: str = ""
    downloads: tuple[str, ...] = ()
    download_gb: float | None = None
    files: tuple[str, ...] = ()
    also_files: tuple[str, ...] = ()
    codes: tuple[str, ...] = ()
    unpacked: bool = False
    session_number: str = ""
    run_number: str = ""
    fetch_sessions: tuple[int, ...] = ()
    fetch_as: dict[int, int] = Field(default_factory=dict)
    fetch_also: str = ""
    listed_online: bool = False

    like: str = ""
    classes: tuple[str, ...] = ()
    window: tuple[float, float] = (-1.0, 4.0)
    too_early: float = 0.5
    split: dict[str, Any] = Field(default_factory=dict)
    data: dict[str, Any] = Field(default_factory=dict)
    one_day: tuple[int, ...] = ()
    speller: dict[str, Any] | None = None
    other_speller: tuple[int, ...] = ()

    @property
    def channels(self) -> str:
        """How many EEG channels its subjects have, such as "22" or "41 or 26"."""
        if isinstance(self.channel_counts, int):
            return str(self.channel_counts)
        *others, last = map(str, self.channel_counts)
        return f"{', '.join(others)} or {last}"

    @property
    def prefiltered(self) -> bool:
        """Whether the signal looks ahead, or may have lost its past at a join."""
        return self.filtered == "yes" or self.stitched is not None

    @property
    def source_keys(self) -> dict[str, Any]:
        """What `[data]` means where a track says nothing."""
        keys: dict[str, Any] = {"cue_offset": self.cue}
        return keys if self.filtered == "maybe" else keys | {"prefiltered": self.prefiltered}

    @property
    def frequencies(self) -> dict[str, float]:
        """By MOABB's name for each class that flickers."""
        flickering = self.classes if self.paradigm == "ssvep" else ()
        return {name: float(name) for name in flickering if name != "rest"}

    @property
    def all_subjects(self) -> list[int]:
        first, last = self.subjects
        return [number for number in range(first, last + 1) if number not in self.no_subjects]

    @property
    def track_subjects(self) -> list[int]:
        left_out = self.one_day + self.other_speller
        return [number for number in self.all_subjects if number not in left_out]

    @property
    def track_sessions(self) -> tuple[int, int]:
        """The fewest and the most that a subject has on the track of the set's name."""
        if chosen := self.data.get("options", {}).get("sessions"):
            return len(chosen), len(chosen)
        return (2 if self.one_day else self.sessions[0]), self.sessions[1]

    def absent_runs(self, subject: int) -> list[tuple[str, str]]:
        """The session and run of each recording that MOABB looks for in vain."""
        return [(str(session), str(run)) for session, run in self.absent.get(subject, ())]

    def require_usable(self, name: str) -> None:
        if self.refused:
            raise InputError(
                f"{name} cannot be used: {self.refused}. "
                "bci-bench list --all shows the sets that can."
            )

    def track_file(self, name: str) -> dict[str, Any]:
        """The track that runs under the set's name."""
        subjects, several_days = self.track_subjects, self.track_sessions[1] > 1
        score: dict[str, Any] = {"metric": "auroc", "window": self.window}
        if self.paradigm == "p300":
            score["at"] = self.window[1]
        elif not self.self_paced:
            metric = "accuracy" if self.paradigm == "ssvep" else "kappa"
            score |= {"metric": metric, "too_early": self.too_early}
        about = f"MOABB's set {name}, with {self.channels} channels of EEG."
        if self.one_day:
            about += (
                f" Subjects {', '.join(map(str, self.one_day))} have only one session of these "
                "classes, so they are left out."
            )
        if self.other_speller:
            about += (
                f" Subjects {', '.join(map(str, self.other_speller))} see single letters flash, "
                f"and run as {plain_set_name(name).replace('_', '-')}-singles."
            )
        return {
            "title": self.title[0].upper() + self.title[1:],
            "kind": "events" if self.self_paced else "cued",
            "description": about,
            "credit": self.credit,
            "data": {"source": "moabb", "dataset": name, "subjects": subjects, **self.data},
            "outputs": {event.replace("/", "_"): event for event in self.classes},
            "frequencies": self.frequencies,
            "speller": self.speller,
            "split": self.split or {"scheme": "session-pairs" if several_days else "k-fold"},
            "score": score,
        }


@cache
def _rows() -> dict[str, dict[str, Any]]:
    tables = (tomllib.loads(path.read_text(encoding="utf-8")) for path in TABLES)
    return {name: row for table in tables for name, row in table.items()}


def set_names() -> list[str]:
    return sorted(_rows(), key=str.lower)


@cache
def known_set(name: str) -> KnownSet | None:
    row = _rows().get(name)
    if row is None:
        return None
    return KnownSet.model_validate(_DEFAULTS.get(row.get("paradigm", ""), {}) | row)


def set_called(typed: str) -> str | None:
    """The set's name as MOABB's class spells it, in any case and with - for _."""
    return {plain_set_name(name): name for name in _rows()}.get(plain_set_name(typed))


def plain_set_name(name: str) -> str:
    return name.lower().replace("-", "_")
