"""What a sitting needs of a network. `lsl.py` has the real one, and the tests a fake."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from bci_bench.protocol import FloatArray

log = logging.getLogger("bci_bench.live")


@dataclass(frozen=True, eq=False)
class Stream:
    """One connection to a stream. One that goes and returns is a new object.

    Each channel has an entry in `ch_names`, `ch_types` and `units`, empty if none is stated.
    """

    name: str
    sfreq: float
    ch_names: tuple[str, ...]
    ch_types: tuple[str, ...]
    units: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Block:
    """signal: (n_channels, n), as it was sent. stamps: (n,), seconds on this machine's clock."""

    stream: Stream
    signal: FloatArray
    stamps: FloatArray


@dataclass(frozen=True)
class Marker:
    name: str
    stamp: float


class SignalInlet(Protocol):
    def pull(self, wait: float) -> Block | None:
        """All that has come. It waits so many seconds at most for a first sample."""


class MarkerInlet(Protocol):
    def pull(self) -> list[Marker]:
        """All that have come, at once."""


class Outlet(Protocol):
    def push(self, samples: FloatArray | Sequence[Sequence[str]], stamps: FloatArray) -> None:
        """samples: (n, n_channels)."""

    def has_listener(self) -> bool: ...


class Network(Protocol):
    """Its inlets wait for their streams, and find them again when they return."""

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...

    def signal_inlet(self, name: str) -> SignalInlet: ...

    def marker_inlet(self, name: str) -> MarkerInlet: ...

    def signal_outlet(self, stream: Stream, kind: str, dtype: str) -> Outlet: ...

    def marker_outlet(self, name: str) -> Outlet: ...
