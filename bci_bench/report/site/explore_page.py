"""The page of `bci-bench explore`: one subject's training data, before any decoder."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from bci_bench.data.marks import PREFILTERED
from bci_bench.data.recording import Subject
from bci_bench.explore.epochs import REST, Epochs, cut_epochs
from bci_bench.explore.findings import MAX_CLASSES, Findings, PowerChange, find
from bci_bench.names import site
from bci_bench.protocol import FloatArray
from bci_bench.report.figures.explore import draw_class_lines, draw_time_frequency
from bci_bench.report.figures.maps import draw_curves, draw_panels
from bci_bench.report.figures.plot import Plot, draw_all
from bci_bench.report.output import remove_others, write_together
from bci_bench.report.render import render
from bci_bench.report.text import slug
from bci_bench.tracks.schema import Track

MAX_PANELS = 3

Drawing = tuple[str, str, str, Callable[..., None], dict[str, object]]
"""The file's name, the title, the caption, the function that draws, and its data."""


def publish_exploration(
    track: Track, subject: Subject, folder: Path, *, simulated: bool, note: str
) -> Path:
    """Write the subject's page and figures into `folder`, which subjects may share."""
    epochs, stem = cut_epochs(track, subject), f"subject-{slug(subject.name)}"
    subtitle = f"{track.name}, subject {subject.name}, training data"
    prefiltered = PREFILTERED in subject.marks
    plots = [
        Plot(f"{stem}.{name}.svg", title, subtitle, simulated, caption, draw, data)
        for name, title, caption, draw, data in _drawings(epochs, track, prefiltered)
    ]
    counts = zip(epochs.classes, np.bincount(epochs.labels), strict=True)
    facts = {
        "Signal": f"{len(epochs.channels)} EEG channels at {epochs.sfreq:g} Hz",
        "Epochs used": ", ".join(f"{name}: {n}" for name, n in counts),
    }
    warnings = list(subject.notes)
    if rare := [name for name in track.outputs if name not in epochs.classes]:
        warnings.append(f"Too rare to show: {', '.join(rare)}.")
    if len(epochs.classes) > MAX_CLASSES:
        warnings.append(f"The figures show the first {MAX_CLASSES} classes.")
    if prefiltered:
        warnings.append(
            "The files were already filtered, so the figures end where the filter does."
        )
    context = {"track": track, "subject": subject.name, "simulated": simulated, "note": note}
    page = render("explore.html", facts=facts, warnings=warnings, plots=plots, **context)
    files = {f"{stem}.html": page, **draw_all(plots, folder)}
    write_together(folder, files)
    remove_others(folder, f"{stem}.*.svg", files)
    return folder / f"{stem}.html"


def _drawings(epochs: Epochs, track: Track, prefiltered: bool) -> Iterator[Drawing]:
    found = find(epochs, prefiltered)
    origin = "the cue" if track.kind == "cued" else "the event"
    span = f"from {epochs.active[0]:g} to {epochs.active[1]:g} s after {origin}"
    yield _spectra(epochs, found, span)
    yield from _power_changes(found.change, found.shown, f"Time from {origin} (s)")
    if found.contrasts:
        against = ""
        if epochs.classes[-1] == REST:
            against = "Each event against rest. "
        elif len(found.contrasts) > 1:
            against = "Each class against all the others. "
        yield from _r_squared(epochs, found.contrasts, found.hertz, found.r_squared, against)
        hertz, lines = found.hertz, list(zip(found.contrasts, found.accuracy[:, None], strict=True))
        caption = (
            f"{against}Cross-validated shrunk LDA on all channels' log power at one frequency; "
            "guessing gives 0.5. High accuracy far above 30 Hz may come from muscles."
        )
        data = {
            "x": hertz,
            "lines": lines,
            "xlabel": "Frequency (Hz)",
            "ylabel": "Balanced accuracy",
        }
        yield "accuracy", "Accuracy by frequency", caption, draw_curves, data


def _spectra(epochs: Epochs, found: Findings, span: str) -> Drawing:
    classes, names, hertz = epochs.classes[:MAX_CLASSES], found.shown, found.hertz
    caption = f"Welch's method, {span}."
    if [site(name) for name in names] != ["c3", "c4"]:
        caption += " In place of a missing C3 or C4 stands the channel with the highest r-squared."
    data = {
        "x": hertz,
        "values": found.decibels.swapaxes(0, 1)[None],
        "titles": [names],
        "classes": classes,
        "xlabel": "Frequency (Hz)",
        "ylabel": "Power (dB re 1 µV²/Hz)",
        "mark_zero": False,
    }
    return "spectra", "Spectra by class", caption, draw_class_lines, data


def _power_changes(change: PowerChange, names: list[str], xlabel: str) -> Iterator[Drawing]:
    classes, times, baseline = change.classes, change.times, change.baseline
    data: dict[str, object] = {
        "x": times,
        "values": change.by_band.transpose(2, 1, 0, 3),
        "titles": [[f"{name}: {band}" for name in names] for band in change.bands],
        "classes": classes,
        "xlabel": xlabel,
        "ylabel": "Power change (%)",
        "mark_zero": True,
    }
    caption = f"Band power against {baseline}. Below zero is ERD, and above is ERS."
    yield "erd", "ERD and ERS", caption, draw_class_lines, data
    data = {
        "times": times,
        "hertz": change.hertz,
        "change": change.by_frequency,
        "titles": [[f"{name}: {label}" for name in names] for label in classes],
        "xlabel": xlabel,
    }
    caption = f"Morlet wavelets, against {baseline}. Blue is ERD."
    yield "time-frequency", "Time-frequency maps", caption, draw_time_frequency, data


def _r_squared(
    epochs: Epochs, names: list[str], hertz: FloatArray, explained: FloatArray, against: str
) -> Iterator[Drawing]:
    """explained: (n_contrasts, n_channels, n_frequencies)."""
    parts = np.array_split(np.arange(len(names)), -(-len(names) // MAX_PANELS))
    caption = f"{against}The share of the variance of log power that the class explains."
    for number, part in enumerate(parts, 1):
        data = {
            "channels": epochs.channels,
            "panels": [names[index] for index in part],
            "ticks": [f"{frequency:.0f}" for frequency in hertz],
            "values": explained[part],
            "xlabel": "Frequency (Hz)",
            "unit": "r²",
            "limit": float(explained.max()) or 1.0,
        }
        yield f"r-squared-{number}", "r² by channel and frequency", caption, draw_panels, data
