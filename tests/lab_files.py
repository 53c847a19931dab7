"""One simulated session, saved as labs save theirs. Libraries write it wherever one can."""

import struct
from dataclasses import dataclass, replace
from pathlib import Path

import edfio
import mne
import numpy as np
import pybv
import pytest
from scipy.io import savemat

from bci_bench.errors import InputError
from tests.support import load_subject, make_track

RATE = 128
CODES = "left = 1\nright = 2"
STIMULI = 'left = "Stimulus/S  1"\nright = "Stimulus/S  2"'


@dataclass(frozen=True)
class Session:
    """Noise of 10 microvolts, and a cue every 7 s from 3 s."""

    microvolts: np.ndarray
    cues: np.ndarray
    labels: np.ndarray
    names: tuple

    @property
    def n_samples(self):
        return self.microvolts.shape[1]

    @property
    def times(self):
        return np.arange(self.n_samples) / RATE

    def columns(self):
        return dict(zip(self.names, self.microvolts, strict=True))

    def held(self, values, rest, seconds=4):
        """A value for each sample: its trial's from the cue on, and `rest` between trials."""
        line = self.line(range(1, len(values) + 1), seconds * RATE)
        return np.array([rest, *values])[line.astype(int)]

    def marks(self, names=("left", "right")):
        return [(cue / RATE, names[y]) for cue, y in zip(self.cues, self.labels, strict=True)]

    def line(self, codes=(1, 2), width=8):
        line = np.zeros(self.n_samples)
        for cue, label in zip(self.cues, self.labels, strict=True):
            line[cue : cue + width] = codes[label]
        return line

    def plus(self, name, row=None):
        row = noise(len(name), self.n_samples) if row is None else row
        return replace(
            self, microvolts=np.vstack([self.microvolts, row]), names=(*self.names, name)
        )

    def raw(self, marks=None):
        info = mne.create_info(list(self.names), RATE, "eeg")
        raw = mne.io.RawArray(self.microvolts * 1e-6, info, verbose="error")
        marks = self.marks() if marks is None else marks
        return raw.set_annotations(mne.Annotations([t for t, _ in marks], 0, [n for _, n in marks]))

    def trials(self, start=-1, stop=4):
        """(n_trials, n_channels, n_samples)"""
        return np.array([self.microvolts[:, c + start * RATE : c + stop * RATE] for c in self.cues])


def noise(seed, *shape):
    return np.random.default_rng([99, seed]).normal(0, 10, shape)


def session(seed=0, n_trials=16, names=("C3", "Cz", "C4")):
    rng = np.random.default_rng(seed)
    cues = (3 + 7 * np.arange(n_trials)) * RATE
    signal = rng.normal(0, 10, (len(names), cues[-1] + 6 * RATE))
    return Session(signal, cues, rng.permutation(np.arange(n_trials) % 2), tuple(names))


def read(path, keys="", **parts):
    """The subject of a track whose pattern is this path."""
    data = f'source = "files"\npattern = "{path.name}"\n{keys}'
    return load_subject(make_track(path.parent, data=data, **parts))


def refusal(path, keys="", **parts):
    with pytest.raises(InputError) as caught:
        read(path, keys, **parts)
    return str(caught.value)


def assert_holds(subject, *sessions, lost=()):
    """Its trials are those of the sessions, sample for sample, and it has no other channel."""
    runs = subject.recordings
    found = [run.signal[:, cue - RATE : cue + 4 * RATE] for run in runs for cue in run.cues]
    labels = np.delete(np.concatenate([each.labels for each in sessions]), list(lost))
    assert np.concatenate([run.labels for run in runs]).tolist() == labels.tolist()
    expected = np.delete(np.concatenate([each.trials() for each in sessions]), list(lost), axis=0)
    np.testing.assert_allclose(found, expected, atol=0.02)


def write_fif(path, raw):
    raw.save(path, overwrite=True, verbose="error")
    return path


def edf_signal(name, values, rate=RATE, unit="uV", kind=edfio.EdfSignal, **header):
    header = {"physical_range": (-300, 300)} | header
    return kind(values, rate, label=name, physical_dimension=unit, **header)


def write_edf(path, s, marks=None, more=(), **header):
    signals = [edf_signal(*each, **header) for each in zip(s.names, s.microvolts, strict=True)]
    marks = s.marks() if marks is None else marks
    annotations = [edfio.EdfAnnotation(time, None, name) for time, name in marks]
    edfio.Edf([*signals, *more], annotations=annotations).write(path)
    return path


def write_bdf(path, s, status):
    kind, full = edfio.BdfSignal, (-(2**23), 2**23 - 1)
    signals = [edf_signal(*each, kind=kind) for each in zip(s.names, s.microvolts, strict=True)]
    trigger = edf_signal("Status", status, unit="Boolean", kind=kind, physical_range=full)
    edfio.Bdf([*signals, trigger]).write(path)
    return path


def write_brainvision(path, s, more=()):
    """`more` are further lines of the markers' file, as (type, description, sample)."""
    pybv.write_brainvision(
        data=s.microvolts * 1e-6,
        sfreq=RATE,
        ch_names=list(s.names),
        fname_base=path.stem,
        folder_out=path.parent,
        events=np.c_[s.cues, s.labels + 1],
        overwrite=True,
    )
    with path.with_suffix(".vmrk").open("a", encoding="latin-1") as file:
        for number, (kind, text, sample) in enumerate(more, start=1000):
            file.write(f"Mk{number}={kind},{text},{sample + 1},1,0\n")
    return path


def write_gdf(path, s, events, missing=()):
    """Version 1.25. `events` are (sample, code); `missing` samples get the least value."""
    k = len(s.names)
    digits = np.round(s.microvolts * 100).astype("<i2")
    digits[:, list(missing)] = -32767

    def each(code, value):
        return struct.pack(f"<{code}", value) * k

    fixed = struct.pack("<8s160s16sq44x", b"GDF 1.25", b"X X", b"2005011912000000", 256 * (k + 1))
    fixed += struct.pack("<q3I", s.n_samples, 1, RATE, k)
    channels = b"".join(struct.pack("16s", name.encode()) for name in s.names) + each("80s", b"")
    channels += each("8s", b"uV") + each("d", -327.67) + each("d", 327.67) + each("q", -32767)
    channels += each("q", 32767) + each("80s", b"HP:0.5 LP:50") + each("I", 1) + each("I", 3)
    samples, codes = zip(*sorted(events), strict=True)
    table = struct.pack(
        f"<B3sI{len(codes)}I{len(codes)}H",
        *(1, RATE.to_bytes(3, "little"), len(codes), *np.add(samples, 1), *codes),
    )
    path.write_bytes(fixed + channels + each("32s", b"") + digits.T.tobytes() + table)
    return path


def write_graz(folder, subject, days):
    """Competition IV's layout: the classes of the second day stand in a file of their own."""
    for letter, s in zip("TE", days, strict=True):
        codes = 769 + s.labels if letter == "T" else [783] * len(s.cues)
        events = [(160, 32766), *zip(s.cues, codes, strict=True), *((c - 256, 768) for c in s.cues)]
        write_gdf(folder / f"A0{subject}{letter}.gdf", s, events)
        (folder / "true_labels").mkdir(exist_ok=True)
        labels = {"classlabel": (s.labels[:, None] + 1).astype(np.uint8)}
        savemat(folder / "true_labels" / f"A0{subject}{letter}.mat", labels)


def write_eeglab(path, data, events, names=("C3", "Cz", "C4"), xmin=0.0, **more):
    """data: (n_channels, n_samples[, n_epochs]); events: (type, latency from 1)."""
    fields = {
        "data": data.astype("f4"),
        "nbchan": float(len(data)),
        "pnts": float(data.shape[1]),
        "trials": float(np.prod(data.shape[2:])),
        "srate": float(RATE),
        "xmin": xmin,
        "xmax": xmin + (data.shape[1] - 1) / RATE,
        "chanlocs": np.array([(name,) for name in names], [("labels", object)]),
        "event": np.array(events, [("type", object), ("latency", object)]),
    }
    savemat(path, {"EEG": fields | more}, appendmat=False)
    return path


def write_xdf(path, *streams):
    """Each is (name, type, rate, times, values, clock offset, XML of its description)."""

    def counted(content):
        return b"\4" + struct.pack("<I", len(content)) + content

    def chunk(tag, number, content):
        return counted(struct.pack("<HI", tag, number) + content)

    out = b"XDF:" + counted(b"\1\0<info><datetime>2021-03-04T10:00:00+0100</datetime></info>")
    for number, (name, kind, rate, times, values, offset, desc) in enumerate(streams, start=1):
        is_text = isinstance(values[0], str)
        header = (
            f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
            f"<channel_count>{1 if is_text else len(values[0])}</channel_count><desc>{desc}</desc>"
            f"<channel_format>{'string' if is_text else 'float32'}</channel_format></info>"
        )
        samples = b"".join(
            struct.pack("<Bd", 8, time - offset)
            + (counted(value.encode()) if is_text else np.asarray(value, "<f4").tobytes())
            for time, value in zip(times, values, strict=True)
        )
        out += chunk(2, number, header.encode()) + chunk(4, number, struct.pack("<2d", 0, offset))
        out += chunk(3, number, struct.pack("<BI", 4, len(times)) + samples)
    Path(path).write_bytes(out)
    return path


def eeg_stream(s, times=None, name="amp", rate=RATE, kind="EEG"):
    """For `write_xdf`. A channel called X is EMG."""
    times = s.times if times is None else times
    channels = "".join(
        f"<channel><label>{n}</label><type>{'EMG' if n == 'X' else kind}</type>"
        "<unit>microvolts</unit></channel>"
        for n in s.names
    )
    return name, kind, rate, times, s.microvolts.T, 0.0, f"<channels>{channels}</channels>"


def cue_stream(s, names=("left", "right"), rate=0, start=0):
    return "cues", "Markers", rate, start + s.cues / RATE, [names[y] for y in s.labels], 0.0, ""


def write_bci2000(path, s, state="TargetCode", named=True, gain="0.01muV"):
    """Version 1.1. The code stands in bits 1 to 12 of the states, after the bit Running."""
    n = len(s.names)
    header = (
        f"BCI2000V= 1.1 HeaderLen= ###### SourceCh= {n} StatevectorLen= 3 DataFormat= int32\r\n"
        f"[ State Vector Definition ] \r\nRunning 1 0 0 0\r\n{state} 12 0 0 1\r\n"
        "Feedback 1 0 1 5\r\n[ Parameter Definition ] \r\n"
        f"Source:Signal%20Properties:ADC float SamplingRate= {RATE}Hz 256Hz 1 % // the rate\r\n"
        f"Source:ADC list ChannelNames= {f'{n} ' + ' '.join(s.names) if named else 0} // names\r\n"
        f"Source:ADC floatlist SourceChOffset= {n}{' 500' * n} 0 % % // in A/D units\r\n"
        f"Source:ADC floatlist SourceChGain= {n}{f' {gain}' * n} 0.003 % % // to muV\r\n\r\n"
    )
    states = (2 * s.line(width=RATE) + 1 + 2**13).astype("<u4")[:, None].view(np.uint8)[:, :3]
    digits = np.round(100 * s.microvolts.T + 500).astype("<i4", order="C").view(np.uint8)
    header = header.replace("######", f"{len(header):6}")
    path.write_bytes(header.encode() + np.c_[digits, states].tobytes())
    return path


def write_table(path, columns, top="", delimiter=",", decimal="."):
    def cells(column):
        values = np.asarray(column).tolist()
        if isinstance(values[0], str):
            return values
        return [f"{value:.4f}".replace(".", decimal) for value in values]

    rows = [delimiter.join(row) for row in zip(*map(cells, columns.values()), strict=True)]
    path.write_text(top + "\n".join([delimiter.join(columns), *rows, ""]), encoding="utf-8")
    return path
