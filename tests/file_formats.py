"""The bytes of a recording in each format that MOABB's sets come in. Signals are in microvolts."""

import io
import struct
import tempfile
import zipfile
from pathlib import Path

import edfio
import mne
import numpy as np
import pybv
from scipy.io import savemat


def written(write):
    """What `write(folder)` leaves there, by name."""
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder))
        paths = sorted(path for path in Path(folder).rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def in_memory(write, *given, **named):
    write(file := io.BytesIO(), *given, **named)
    return file.getvalue()


def mat(**variables):
    return in_memory(savemat, variables)


def cells(items):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def raw_of(signal, names, sfreq, marks=()):
    """`marks` are pairs of a sample and a text."""
    raw = mne.io.RawArray(signal * 1e-6, mne.create_info(list(names), sfreq, "eeg"), verbose=False)
    onsets, texts = [sample / sfreq for sample, _ in marks], [str(text) for _, text in marks]
    return raw.set_annotations(mne.Annotations(onsets, 0, texts))


def edf(signal, names, sfreq, marks=(), trigger=None, bdf=False, unit="uV", reach=5000):
    """`trigger` is a channel's name and its codes."""
    file, channel = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    channels = [
        channel(row, sfreq, label=name, physical_dimension=unit, physical_range=(-reach, reach))
        for row, name in zip(signal, names, strict=True)
    ]
    if trigger:
        span = (-(2**15), 2**15 - 1)
        ranges = {"physical_range": span, "digital_range": span}
        channels.append(channel(trigger[1], sfreq, label=trigger[0], **ranges))
    notes = [edfio.EdfAnnotation(sample / sfreq, None, str(text)) for sample, text in marks]
    return in_memory(file(channels, annotations=notes or None).write)


def gdf(signal, names, sfreq, marks):
    """Version 1, in records of one second, with no unit: so the Graz and Geneva files come."""
    n, n_records = len(names), signal.shape[1] // sfreq
    header = b"GDF 1.25" + b"X X".ljust(80) + b" " * 80 + b"2020010112000000"
    header += struct.pack("<q44xqIII", 256 * (n + 1), n_records, 1, 1, n)
    header += b"".join(name.encode().ljust(16) for name in names) + b" " * 88 * n
    for value, kind in ((-5000, "<f8"), (5000, "<f8"), (-5000, "<i8"), (5000, "<i8")):
        header += np.full(n, value, kind).tobytes()
    header += b" " * 80 * n + np.repeat([sfreq, 16], n).astype("<i4").tobytes() + bytes(32 * n)
    records = signal.reshape(n, n_records, sfreq).transpose(1, 0, 2).astype("<f4")
    samples, codes = np.array(marks).T
    events = struct.pack("<II", 1 | sfreq << 8, len(marks))
    events += (samples + 1).astype("<u4").tobytes() + codes.astype("<u2").tobytes()
    return header + records.tobytes() + events


def cnt(signal, names, sfreq, marks):
    """Neuroscan's, with 16 bits a sample and a step of 0.1 microvolts."""
    setup, data = bytearray(900), np.round(10 * signal.T).astype("<i2").tobytes()
    setup[:11], setup[225:233], setup[235:243] = b"Version 3.0", b"01/01/20", b"12:00:00"
    struct.pack_into("<H4xH", setup, 370, len(names), sfreq)
    struct.pack_into("<i", setup, 864, signal.shape[1])
    start = 900 + 75 * len(names)
    struct.pack_into("<ifi", setup, 886, start + len(data), 0, 1)
    for index, name in enumerate(names):
        channel = bytearray(name.encode().ljust(75, b"\0"))
        struct.pack_into("<ff", channel, 19, index % 3, index)
        struct.pack_into("<f8xf", channel, 59, 20.48, 1)
        setup += channel
    events = b"".join(
        struct.pack("<HBBi11x", code, 0, 0, start + (sample + 1) * 2 * len(names))
        for sample, code in marks
    )
    return bytes(setup) + data + struct.pack("<Bii", 2, len(events), 0) + events


def bci2000(signal, names, sfreq, marks, gain=0.0238419):
    n = len(names)
    text = (
        f"BCI2000V= 1.1 HeaderLen= 000000 SourceCh= {n} StatevectorLen= 1 DataFormat= float32\r\n"
        "[ State Vector Definition ]\r\nStimulusCode 8 0 0 0\r\n[ Parameter Definition ]\r\n"
        f"Source int SamplingRate= {sfreq} 0 0 0\r\n"
        f"Source list SourceChGain= {n}{f' {gain}muV' * n} 0 0 0\r\n"
        f"Storage string StorageTime= 2020-01-01T12:00:00 % % %\r\n{' ' * 300}\r\n"
    )
    frames = np.zeros(signal.shape[1], [("signal", "<f4", n), ("code", "u1")])
    frames["signal"] = signal.T / gain
    for sample, code in marks:
        frames["code"][sample : sample + 3 * sfreq] = code
    return text.replace("000000", f"{len(text):06d}").encode() + frames.tobytes()


def curry(stem, signal, names, sfreq, marks):
    """Version 7: the samples, the parameters, the labels and the events lie in four files."""

    def listed(name, rows):
        about = f"\n{name} START\n   ListUnits = mm\n{name} END\n"
        return f"{about}\n{name} START_LIST\n" + "\n".join(rows) + f"\n{name} END_LIST\n"

    parameters = {"NumSamples": signal.shape[1], "NumChannels": len(names), "NumTrials": 1}
    parameters |= {"SampleFreqHz": sfreq, "DataFormat": "FLOAT", "DataSampOrder": "SAMP"}
    parameters |= {"StartYear": 2020, "StartMonth": 1, "StartDay": 1, "StartHour": 1}
    parameters |= {"StartMin": 0, "StartSec": 0, "StartMillisec": 0, "AmplifierInfo": "none"}
    parameters |= {"SampleTimeUsec": 10**6 // sfreq, "TriggerOffsetUsec": 0}
    parameters["DataByteOrder"] = "INTEL"
    device = f"DataUnit = uV\nNumChanThisGroup = {len(names)}\n"
    header = "".join(f"{key} = {value}\n" for key, value in parameters.items())
    header += f"\nDEVICE_PARAMETERS START\n{device}DEVICE_PARAMETERS END\n"
    sites = listed("SENSORS", [f"{10 * i} 10 80" for i in range(len(names))])
    events = [f"{at} 0 {code} -1 {at} {at} 0 0 0 0 0" for at, code in marks]
    remarks = listed("REMARK_LIST", [str(code) for _, code in marks])
    return {
        f"{stem}.dat": signal.T.astype("<f4").tobytes(),
        f"{stem}.dap": (header + listed("IMPEDANCE_VALUES", [" 5" * len(names)])).encode(),
        f"{stem}.rs3": (listed("LABELS", names) + sites).encode(),
        f"{stem}.ceo": (listed("NUMBER_LIST", events) + remarks).encode(),
    }


def xdf(signal, sfreq, marks):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def stream(number, kind, n_channels, rate, form, samples):
        fields = {"name": kind, "type": kind, "channel_count": n_channels}
        fields |= {"nominal_srate": rate, "channel_format": form}
        header = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
        body = b"".join(struct.pack("<Bd", 8, 100 + at / sfreq) + value for at, value in samples)
        return chunk(2, struct.pack("<I", number) + f"<info>{header}</info>".encode()) + chunk(
            3, struct.pack("<IBI", number, 4, len(samples)) + body
        )

    values = list(enumerate(row.tobytes() for row in signal.T.astype("<f4")))
    texts = [(sample - 0.1, bytes([1, len(text)]) + text.encode()) for sample, text in marks]
    return (
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + stream(1, "EEG", len(signal), sfreq, "float32", values)
        + stream(2, "Markers", 1, 0, "string", texts)
    )


def brainvision(stem, signal, names, sfreq, marks):
    return written(
        lambda folder: pybv.write_brainvision(
            data=signal * 1e-6,
            sfreq=sfreq,
            ch_names=list(names),
            fname_base=stem,
            folder_out=folder,
            events=np.array(marks),
        )
    )


def eeglab(stem, signal, names, sfreq, marks):
    """A .set whose signal lies in a .fdt beside it."""
    events = np.array(
        [(str(text), sample + 1.0) for sample, text in marks], [("type", "O"), ("latency", "O")]
    )
    header = {"nbchan": len(names), "pnts": signal.shape[1], "trials": 1, "srate": float(sfreq)}
    header |= {"xmin": 0.0, "data": f"{Path(stem).name}.fdt", "event": events}
    header["chanlocs"] = np.array([(name,) for name in names], [("labels", "O")])
    return {f"{stem}.set": mat(EEG=header), f"{stem}.fdt": signal.T.astype("<f4").tobytes()}
