"""A track file to start from, guessed from one recording and the names of those around it."""

import posixpath
import re
from contextlib import suppress
from pathlib import Path

from bci_bench.data.inspection.name_patterns import guess_pattern
from bci_bench.data.inspection.survey import Survey, survey
from bci_bench.data.interpreting.cues import GRAZ_CLASSES, GRAZ_UNKNOWN
from bci_bench.data.interpreting.gaps import JOINS
from bci_bench.data.interpreting.order import RunName, order_by_names
from bci_bench.data.sources.own_files import Found, find_recordings
from bci_bench.errors import InputError
from bci_bench.names import natural_key
from bci_bench.tracks.writing import toml_entry, toml_text

_GRAZ_NAMES = ("left_hand", "right_hand", "feet", "tongue")
_CLASS_WORDS = re.compile("left|right|feet|foot|tongue|hand", re.IGNORECASE)
_MOST_GUESSED = 6
# Set 2a names 5 of its 22 electrodes, and MNE numbers the others.
_SITES_OF_2A = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"


def starter_track(seen: Survey, root: Path, stream: str = "", sfreq: float | None = None) -> str:
    """Its paths start from `root`."""
    pattern = guess_pattern(seen.path, root)
    runs = _runs_beside(seen.path, root, pattern)
    sessions = list(dict.fromkeys(session for session, _ in runs))
    sessions = order_by_names(sessions) or sorted(sessions, key=natural_key)
    names = max(seen.counts.values(), key=lambda counts: len(_guess_outputs(counts)), default={})
    needs_labels = GRAZ_UNKNOWN in names or any(s.endswith("E") for s in sessions)
    if GRAZ_UNKNOWN in names:
        with suppress(InputError):
            first = next(found for run, found in runs.items() if run[0] == sessions[0])
            names = {n: c for its in survey(first.path).counts.values() for n, c in its.items()}
    is_graz = any(code in names for code in (*GRAZ_CLASSES, GRAZ_UNKNOWN))
    data = ['source = "files"', toml_entry("pattern", pattern)]
    data += [_labels(pattern, runs)] if is_graz and needs_labels else []
    data += [toml_entry("stream", stream)] * bool(stream) + [f"sfreq = {sfreq}"] * bool(sfreq)
    tables = {
        "data": [*data, *_reading_keys(seen)],
        "data.rename": _names_of_2a(seen),
        "outputs": _outputs(names),
        "split": _split(sessions, len(runs)),
        "score": ['metric = "kappa"', f"window = {_window(seen)}  # seconds from the cue"],
    }
    title = toml_entry(
        "title", (root / f"{pattern.partition('{')[0]}_").resolve().parent.name or "Ours"
    )
    filled = ["\n".join([f"[{name}]", *lines]) for name, lines in tables.items() if lines]
    return "\n\n".join([f'{title}\nkind = "cued"', *filled]) + "\n"


def _runs_beside(path: Path, root: Path, pattern: str) -> dict[RunName, Found]:
    """The runs of this file's subject."""
    with suppress(InputError):
        for runs in find_recordings(root, pattern).values():
            if any(found.path.samefile(path) for found in runs.values()):
                return runs
    return {("1", "1"): Found(path, {})}


def _labels(pattern: str, runs: dict[RunName, Found]) -> str:
    """They lie beside the recordings, or in a folder of their own nearby."""
    name, found = Path(pattern), next(iter(runs.values()))
    stems = [its.path.stem for its in runs.values()]
    for way in ("", "*/", "../*/"):
        for suffix in (".mat", ".txt"):
            near = sorted(found.path.parent.glob(f"{way}*{suffix}"))
            if path := next((path for path in near if path.stem in stems), None):
                folder = name.parent / path.parent.relative_to(found.path.parent)
                return toml_entry(
                    "labels",
                    posixpath.normpath((folder / name.with_suffix(suffix).name).as_posix()),
                )
    wanted = toml_entry("labels", name.with_suffix(".mat").as_posix())
    return f"{wanted}  # not found: the true classes are a download of their own"


def _reading_keys(seen: Survey) -> list[str]:
    lines = [toml_entry("unit", seen.unit)] if seen.unit not in ("", "V") else []
    if seen.contents.filters:
        lines.append("# prefiltered = false  # if its filters ran forward only; else true")
    else:
        lines.append("# prefiltered = true  # if the files were filtered both ways all the same")
    return lines


def _names_of_2a(seen: Survey) -> list[str]:
    names, sites = [each.name for each in seen.taken if each.role == "eeg"], _SITES_OF_2A.split()
    named = [name for name in names if not re.fullmatch("EEG-[0-9]+", name)]
    in_place = [name for name, site in zip(names, sites, strict=False) if name == f"EEG-{site}"]
    is_2a = len(names) == len(sites) and len(named) == 5 and named == in_place
    return list(map(toml_entry, names, sites)) if is_2a else []


def _guess_outputs(counts: dict[str, int]) -> dict[str, str]:
    graz = {n: code for n, code in zip(_GRAZ_NAMES, GRAZ_CLASSES, strict=True) if code in counts}
    if graz:
        return graz
    names = [n for n in counts if counts[n] > 1 and n not in JOINS and "bad" not in n.lower()]
    worded = [name for name in names if _CLASS_WORDS.search(name)]
    names = worded if len(worded) > 1 else [name for name in names if name.strip()]
    commonest = sorted(names, key=lambda name: -counts[name])[:_MOST_GUESSED]
    return {name: name for name in names if name in commonest}


def _outputs(counts: dict[str, int]) -> list[str]:
    guessed = _guess_outputs(counts)
    if len(guessed) < 2:
        return ['left = "?"  # the annotation or code that marks each class', 'right = "?"']
    lines = [toml_entry(name, annotation) for name, annotation in guessed.items()]
    sure = all(map(_CLASS_WORDS.search, guessed)) or next(iter(guessed)) in _GRAZ_NAMES
    return lines if sure else ["# Keep the lines that are classes: name = annotation", *lines]


def _split(sessions: list[str], n_runs: int) -> list[str]:
    if len(sessions) == 1:
        return [toml_entry("scheme", "leave-one-run-out" if n_runs > 1 else "k-fold")]
    evaluation = [name for name in sessions if re.fullmatch("[0-9]*E", name)]
    test = evaluation if 0 < len(evaluation) < len(sessions) else sessions[-1:]
    train = [name for name in sessions if name not in test]
    return ['scheme = "holdout"', f"train = {toml_text(train)}", f"test = {toml_text(test)}"]


def _window(seen: Survey) -> list[float]:
    if epoching := seen.contents.epoching:
        end = epoching.tmin + epoching.n_samples / seen.contents.sfreq
        return [max(-1.0, round(epoching.tmin, 4)), min(4.0, round(end, 4))]
    return [-1.0, 4.0]
