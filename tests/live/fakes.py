"""A network with a clock of its own, on which streams arrive as a test plans them."""

from collections import defaultdict, deque

import numpy as np

from bci_bench.live.sitting import Setup, Sitting
from bci_bench.live.streams import Block, Marker, Stream

START = 1000.0


class FakeOutlet:
    def __init__(self, network):
        self.network, self.pushed = network, []

    def push(self, samples, stamps):
        self.pushed.append((np.array(samples), np.array(stamps), self.network.time))

    def has_listener(self):
        return True

    @property
    def samples(self):
        return np.concatenate([samples for samples, _, _ in self.pushed])

    @property
    def stamps(self):
        return np.concatenate([stamps for _, stamps, _ in self.pushed])


class FakeSignalInlet:
    """`planned` gives (time of arrival, block), in order."""

    def __init__(self, network, planned):
        self.network, self.planned = network, iter(planned)
        self.next = next(self.planned, None)

    def pull(self, wait):
        network, blocks = self.network, []
        due = self.next[0] if self.next else np.inf
        network.time = max(network.time, min(due, network.time + wait))
        while self.next and self.next[0] <= network.time:
            if blocks and self.next[1].stream is not blocks[0].stream:
                break
            blocks.append(self.next[1])
            self.next = next(self.planned, None)
        if not blocks:
            return None
        signal, stamps = np.hstack([b.signal for b in blocks]), [b.stamps for b in blocks]
        return Block(blocks[0].stream, signal, np.concatenate(stamps))


class FakeMarkerInlet:
    def __init__(self, network, planned):
        self.network, self.planned = network, deque(sorted(planned, key=lambda pair: pair[0]))

    def pull(self):
        markers = []
        while self.planned and self.planned[0][0] <= self.network.time:
            markers.append(self.planned.popleft()[1])
        return markers


class FakeNetwork:
    def __init__(self, blocks=(), markers=()):
        self.time, self.streams = START, {}
        self.eeg, self.markers = FakeSignalInlet(self, blocks), FakeMarkerInlet(self, markers)
        self.outlets = defaultdict(lambda: FakeOutlet(self))

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds

    def signal_inlet(self, name):
        return self.eeg

    def marker_inlet(self, name):
        return self.markers

    def signal_outlet(self, stream, kind, dtype):
        self.streams[stream.name] = stream
        return self.outlets[stream.name]

    def marker_outlet(self, name):
        return self.outlets[name]


def stream_of(names, sfreq, unit=""):
    return Stream("amplifier", sfreq, tuple(names), ("",) * len(names), (unit,) * len(names))


def in_blocks(stream, signal, start=START, length=4):
    """Each arrives 5 ms after its last sample."""
    stamps = start + np.arange(signal.shape[1]) / stream.sfreq
    pieces = [slice(first, first + length) for first in range(0, len(stamps), length)]
    return [(stamps[p][-1] + 0.005, Block(stream, signal[:, p], stamps[p])) for p in pieces]


def marker_at(name, stamp, late=0.0):
    return stamp + late, Marker(name, stamp)


def sit(decoder, network, **options):
    """Until two seconds after the last block."""
    with Sitting(decoder, network, Setup("amplifier", "markers", **options)) as sitting:
        while network.eeg.next:
            sitting.step()
        until = network.time + 2
        while network.time < until:
            sitting.step()
    return sitting
