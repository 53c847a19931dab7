"""`live` plays a saved decoder on Lab Streaming Layer, and `replay` stands in for an amplifier."""

import logging
import math
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bci_bench.cli import options as opt
from bci_bench.cli.fitting import described
from bci_bench.errors import InputError
from bci_bench.evaluation.progress import ProgressLine
from bci_bench.evaluation.request import Request
from bci_bench.evaluation.subjects import SourceSubjects
from bci_bench.live.file import read_description
from bci_bench.live.lsl import Lsl
from bci_bench.live.streams import log
from bci_bench.live.tally import Tally
from bci_bench.printing import printable
from bci_bench.tracks.development import hides_test_data


def live(
    file: Annotated[Path, Argument(help="A decoder that fit saved.")],
    eeg: Annotated[str, Option(help="The name of the EEG's stream.", show_default=False)] = "",
    markers: Annotated[str, Option(help="The name of the cues' stream.", show_default=False)] = "",
    unit: Annotated[
        str, Option(help="V, mV, uV or nV. Default: the stream's, or uV.", show_default=False)
    ] = "",
    channels: Annotated[
        str, Option(help="All the stream's channels, such as C3,Cz,C4. Default: its own names.")
    ] = "",
    any_size: Annotated[
        bool, Option("--any-size", help="Take EEG that is far larger or smaller than in training.")
    ] = False,
    hold: Annotated[
        float, Option(min=0, max=10, help="Seconds that the signal waits for late markers.")
    ] = 0.0,
    outlet: Annotated[str, Option(help="The name of the scores' stream.")] = "bci-bench",
    record: Annotated[Path | None, Option(help="Save what is heard in this .xdf file.")] = None,
    describe: Annotated[
        bool, Option("--describe", help="Only show the file's description. That runs no code.")
    ] = False,
) -> None:
    """Play a saved decoder on Lab Streaming Layer, until Ctrl-C.

    Loading the file runs its code, with no sandbox. Load only files that you trust.
    """
    from bci_bench.live.decoder import load
    from bci_bench.live.sitting import Setup, Sitting

    about = read_description(file)
    if describe:
        print(printable(about.model_dump_json(indent=1)))
        return
    if not eeg:
        raise InputError("Name the EEG's stream with --eeg. That of bci-bench replay is 'replay'.")
    if math.isnan(hold):
        raise InputError("--hold is a number of seconds, such as 0.05.")
    print(described(about), flush=True)
    names = tuple(name.strip() for name in channels.split(",")) if channels else ()
    setup, decoder = Setup(eeg, markers, unit, names, any_size, hold, outlet, record), load(file)
    with (
        _asked_to_stop() as stop,
        _status_line() as line,
        Lsl() as network,
        Sitting(decoder, network, setup) as sitting,
    ):
        while not stop.is_set():
            sitting.step()
            line(status(sitting.tally))
    tally = sitting.tally
    cues = f", with {tally.cues} cue(s)" if about.task.kind == "cued" else ""
    print(
        f"Answered {tally.samples / about.task.sfreq:,.1f} s in {tally.runs} run(s){cues}. "
        f"Worst lag {1000 * tally.worst_lag:,.0f} ms; {_losses(tally)}."
    )
    for path in sitting.recorder.paths if sitting.recorder else ():
        print(f"Recorded as {path}")


@opt.takes_request(subjects="the first")
def replay(
    request: Request,
    eeg: Annotated[str, Option(help="The name of the EEG's stream.")] = "replay",
    markers: Annotated[str, Option(help="The name of the cues' stream.")] = "replay-markers",
    speed: Annotated[float, Option(min=0.01, max=1000, help="Times real time.")] = 1.0,
) -> None:
    """Send one subject's test runs on Lab Streaming Layer, in place of an amplifier."""
    from bci_bench.live.replaying import Replay, runs_tested

    track = opt.one_track(request)
    subjects = SourceSubjects(track, request, first_by_default=True)
    if len(subjects.names) > 1:
        raise InputError("replay sends one subject. Run it once for each.")
    if math.isnan(speed):
        raise InputError("--speed is a number, such as 1 for real time.")
    subject = subjects.read(subjects.names[0])
    runs = runs_tested(track, subject)
    seconds = sum(run.n_samples for run in runs) / subject.sfreq
    print(
        f"Sending subject {subject.name} of {track.name} as '{eeg}' and '{markers}': "
        f"{len(runs)} run(s), {seconds:,.0f} s.",
        flush=True,
    )
    if not hides_test_data(track):
        print("This track is cross-validated, so fit trains on these very runs.", flush=True)
    with Lsl() as network, ProgressLine() as line:
        Replay(network, track, subject, eeg, markers, speed).send(runs, line)


def status(tally: Tally) -> str:
    now = f"{tally.guess}, lag {1000 * tally.lag:,.0f} ms" if tally.guess else "no signal"
    return f"{now}; {_losses(tally)}"


def _losses(tally: Tally) -> str:
    counts = {
        "samples lost": tally.lost_samples,
        "samples with NaN": tally.bad_samples,
        "markers late": tally.late_markers,
        "markers lost": tally.lost_markers,
        "failures": tally.failures,
    }
    losses = ", ".join(f"{what}: {count:,}" for what, count in counts.items() if count)
    commands = f"; commands: {tally.commands:,}" if tally.commands else ""
    return f"{losses or 'nothing lost'}{commands}"


@contextmanager
def _status_line() -> Iterator[ProgressLine]:
    """Warnings stand above it, instead of breaking into it."""
    with ProgressLine() as line:

        def divert(record: logging.LogRecord) -> bool:
            line.say(f"Warning: {record.getMessage()}")
            return False

        log.addFilter(divert)
        try:
            yield line
        finally:
            log.removeFilter(divert)


@contextmanager
def _asked_to_stop() -> Iterator[threading.Event]:
    """A first Ctrl-C waits for the chunk at hand. A second interrupts a decoder that hangs."""
    stop = threading.Event()

    def ask(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    with ExitStack() as later:
        for number in (signal.SIGINT, signal.SIGTERM):
            later.callback(signal.signal, number, signal.signal(number, ask))
        yield stop
