"""The `Network` of Lab Streaming Layer. No other file imports pylsl."""

import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bci_bench.errors import InputError
from bci_bench.live.streams import Block, Marker, Stream, log
from bci_bench.protocol import FloatArray

_LOOK_SECONDS, _OPEN_SECONDS, _PATIENCE_SECONDS = 0.25, 5.0, 3.0
_SAME_CLOCK_SECONDS = 0.05
_VALUES_AT_ONCE = 2**21
# By LSL's number of each format.
_DTYPES = {1: "f4", 2: "f8", 4: "i4", 5: "i2", 6: "i1", 7: "i8"}


class Lsl:
    """Use it in a `with` block."""

    def __init__(self) -> None:
        try:
            import pylsl
        except (ImportError, RuntimeError, OSError) as error:
            cause = str(error).strip().partition("\n")[0]
            raise InputError(
                f"Lab Streaming Layer does not load ({cause}). Install the extra for it: in a "
                'checkout, pip install ".[live]".'
            ) from None
        self.pylsl, self.closing = pylsl, threading.Event()
        self._inlets: list[_Inlet] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.closing.set()
        for inlet in self._inlets:
            inlet.watcher.join()

    def now(self) -> float:
        return float(self.pylsl.local_clock())

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def signal_inlet(self, name: str) -> "_SignalInlet":
        inlet = _SignalInlet(self, name, after=list(self._inlets))
        self._inlets.append(inlet)
        return inlet

    def marker_inlet(self, name: str) -> "_MarkerInlet":
        inlet = _MarkerInlet(self, name, after=[])
        self._inlets.append(inlet)
        return inlet

    def signal_outlet(self, stream: Stream, kind: str, dtype: str) -> "_Outlet":
        form = {"float32": "float32", "float64": "double64"}[dtype]
        info = self._info(stream.name, kind, len(stream.ch_names), stream.sfreq, form)
        channels = info.desc().append_child("channels")
        for described in zip(stream.ch_names, stream.ch_types, stream.units, strict=True):
            channel = channels.append_child("channel")
            for key, text in zip(("label", "type", "unit"), described, strict=True):
                channel.append_child_value(key, text)
        return _Outlet(self.pylsl.StreamOutlet(info))

    def marker_outlet(self, name: str) -> "_Outlet":
        return _Outlet(self.pylsl.StreamOutlet(self._info(name, "Markers", 1, 0.0, "string")))

    def _info(self, name: str, kind: str, n_channels: int, sfreq: float, form: str) -> Any:
        if not name:
            raise InputError("A stream needs a name. Give one, or leave the option out.")
        source = f"bci-bench {name} on {socket.gethostname()}"
        return self.pylsl.StreamInfo(name, kind, n_channels, sfreq, form, source)


class _Outlet:
    def __init__(self, outlet: Any) -> None:
        self._outlet = outlet

    def push(self, samples: FloatArray | Sequence[Sequence[str]], stamps: FloatArray) -> None:
        if isinstance(samples, np.ndarray):
            self._outlet.push_chunk(np.array(samples, order="C"), stamps.tolist())
        else:
            for sample, stamp in zip(samples, stamps.tolist(), strict=True):
                self._outlet.push_sample(list(sample), stamp)

    def has_listener(self) -> bool:
        return bool(self._outlet.have_consumers())


@dataclass(frozen=True, eq=False)
class _Link:
    inlet: Any
    uid: str
    stream: Stream
    dtype: str
    shares_our_clock: bool

    def offset(self) -> float:
        """On our own machine an estimate of it could only add noise to the stamps."""
        return 0.0 if self.shares_our_clock else float(self.inlet.time_correction(_OPEN_SECONDS))


class _Inlet:
    """A thread looks for the stream and opens it, since that takes up to seconds.

    liblsl's own recovery is off: it would take up a stream with other channels in silence.
    The inlets that it comes `after` open first if they can, so that no early marker is missed.
    """

    def __init__(self, network: Lsl, name: str, after: list["_Inlet"]) -> None:
        self._network, self._name, self._after = network, name, after
        self._troubles = network.pylsl.util.LostError, network.pylsl.util.TimeoutError
        self._lost_uid, self._refusal = "", ""
        self.link: _Link | None = None
        self.watcher = threading.Thread(target=self._watch, daemon=True)
        self.watcher.start()

    def _current(self) -> _Link | None:
        if self._refusal:
            raise InputError(self._refusal)
        return self.link

    def _lose(self, link: _Link) -> None:
        if self.link is link:
            self.link, self._lost_uid = None, link.uid
            log.warning("The stream '%s' is gone. Waiting for it to return.", self._name)

    def _watch(self) -> None:
        resolver = self._network.pylsl.ContinuousResolver()
        complain_at = time.monotonic() + _PATIENCE_SECONDS
        while not self._network.closing.wait(_LOOK_SECONDS):
            seen, link = resolver.results(), self.link
            named = {info.uid(): info for info in seen if info.name() == self._name}
            if link and (link.uid in named or not named):
                continue
            if len(named) > 1:
                named.pop(self._lost_uid, None)  # it stays on the list for some seconds
            if len(named) > 1 and not (link or self._lost_uid):
                hosts = ", ".join(sorted({info.hostname() for info in named.values()}))
                self._refusal = f"{len(named)} streams are called '{self._name}', on {hosts}. "
                self._refusal += "Stop or rename all but one."
            elif len(named) == 1:
                with suppress(*self._troubles):
                    self.link = self._open(named.popitem()[1], resolver)
                    complain_at = float("inf")
            elif time.monotonic() > complain_at:
                names = ", ".join(sorted({f"'{info.name()}'" for info in seen})) or "none"
                log.warning("Waiting for a stream called '%s'. There are: %s.", self._name, names)
                complain_at = float("inf")

    def _open(self, found: Any, resolver: Any) -> _Link:
        inlet = self._network.pylsl.StreamInlet(found, recover=False)
        info = inlet.info(_OPEN_SECONDS)
        is_near = abs(inlet.time_correction(_OPEN_SECONDS)) < _SAME_CLOCK_SECONDS
        until = time.monotonic() + _OPEN_SECONDS
        while time.monotonic() < until and any(first.is_due(resolver) for first in self._after):
            time.sleep(0.02)
        inlet.open_stream(_OPEN_SECONDS)
        is_ours = is_near and info.hostname() == socket.gethostname()
        dtype = _DTYPES.get(info.channel_format(), "")
        return _Link(inlet, found.uid(), _described(info), dtype, is_ours)

    def is_due(self, resolver: Any) -> bool:
        """Whether its stream is there, and not yet open."""
        uids = {info.uid() for info in resolver.results() if info.name() == self._name}
        link = self.link
        return bool(uids - {self._lost_uid}) and not (link and link.uid in uids)


class _SignalInlet(_Inlet):
    def pull(self, wait: float) -> Block | None:
        link = self._current()
        if not link:
            time.sleep(wait)
            return None
        if not link.dtype:
            raise InputError(f"The stream '{self._name}' holds text. Name the EEG's with --eeg.")
        n_channels = len(link.stream.ch_names)
        room = np.empty((_VALUES_AT_ONCE // n_channels, n_channels), link.dtype)
        try:
            stamps = list(link.inlet.pull_chunk(wait, 1, room)[1])
            if not stamps:
                return None
            stamps += link.inlet.pull_chunk(0.0, len(room) - 1, room[1:])[1]
            return Block(link.stream, room[: len(stamps)].T.copy(), np.add(stamps, link.offset()))
        except self._troubles:
            self._lose(link)
            return None


class _MarkerInlet(_Inlet):
    _last = Marker("", -np.inf)

    def pull(self) -> list[Marker]:
        link, markers = self._current(), []
        while link:
            try:
                sample, stamp = link.inlet.pull_sample(0.0)
                if sample is None:
                    break
                marker = Marker(str(sample[0]), stamp + link.offset())
            except UnicodeError:
                log.warning("A marker of '%s' is not UTF-8, and is passed over.", self._name)
                continue
            except self._troubles:
                self._lose(link)
                break
            # A trigger line sends its value again at every sample.
            last, self._last, rate = self._last, marker, link.stream.sfreq
            if not (rate and last.name == marker.name and marker.stamp - last.stamp < 1.5 / rate):
                markers.append(marker)
        return markers


def _described(info: Any) -> Stream:
    channel, rows = info.desc().child("channels").child("channel"), []
    while not channel.empty():
        rows.append([channel.child_value(key).strip() for key in ("label", "type", "unit")])
        channel = channel.next_sibling("channel")
    if len(rows) != info.channel_count():
        rows = [["", "", ""]] * info.channel_count()
    names, kinds, units = zip(*rows, strict=True)
    return Stream(info.name(), info.nominal_srate(), names, kinds, units)
