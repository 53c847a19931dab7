"""A track file to start from, guessed from one recording and the names of those around it."""

import posixpath
import re
from collections import ChainMap
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bci_bench.data.inspection.cue_search import recordings_around
from bci_bench.data.inspection.name_patterns import CLASS_WORDS, top_folder
from bci_bench.data.inspection.oddball import WINDOW_SECONDS, oddball_classes
from bci_bench.data.inspection.survey import Survey, survey
from bci_bench.data.interpreting.channels import strangers
from bci_bench.data.interpreting.cues import GRAZ_CLASSES, GRAZ_UNKNOWN
from bci_bench.data.interpreting.gaps import JOINS
from bci_bench.data.interpreting.named_trials import FILE_NAME
from bci_bench.data.interpreting.order import order_by_names
from bci_bench.data.readers.contents import Annotation
from bci_bench.data.sources.cue_keys import class_from_entry
from bci_bench.data.sources.patterns import Runs, every_file
from bci_bench.errors import InputError
from bci_bench.names import natural_key
from bci_bench.tracks.sources import FilesSource
from bci_bench.tracks.writing import toml_entry, toml_text

_GRAZ_NAMES = ("left_hand", "right_hand", "feet", "tongue")
_MOST_GUESSED, _MOST_LISTED = 6, 12
_FOLDER_DEPTH = 4
# Set 2a names 5 of its 22 electrodes, and MNE numbers the others.
_SITES_OF_2A = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"


def starter_track(seen: Survey, source: FilesSource, root: Path, inspected: Path) -> str:
    """Its paths start from `root`. `inspected` is the file or folder that the user named."""
    pattern = source.pattern
    subjects, runs = recordings_around(seen.path, root, source)
    sessions = list(dict.fromkeys(session for session, _ in runs))
    sessions = order_by_names(sessions) or sorted(sessions, key=natural_key)
    trusted = [counts for where, counts in seen.counts.items() if where not in seen.doubtful]
    names = max(trusted, key=lambda counts: len(_guess_outputs(counts)), default={})
    needs_labels = GRAZ_UNKNOWN in names or any(s.endswith("E") for s in sessions)
    if GRAZ_UNKNOWN in names:
        with suppress(InputError):
            first = next(files[0] for run, files in runs.items() if run[0] == sessions[0])
            names = dict(ChainMap(*survey(first.path, source).counts.values()))
    is_graz = any(code in names for code in (*GRAZ_CLASSES, GRAZ_UNKNOWN))
    data = ['source = "files"', toml_entry("pattern", pattern)]
    files = [found for each in subjects for found in every_file(each)]
    used = [path for found in files for path in (found.path, found.beside(root, source.events))]
    data += _unused_files(seen.path, inspected, [path for path in used if path])
    data += [toml_entry("events", source.events)] if source.events else []
    data += [class_from_entry(list(source.class_from))] if source.class_from else []
    if is_graz and needs_labels:
        data.append(_labels(pattern, runs))
    given = source.model_dump(include={"stream", "sfreq", "columns"}, mode="json")
    data += [toml_entry(key, value) for key, value in given.items() if value]
    # Sessions that are named by their dates have other names for each subject.
    named_alike = all(any(run[0] in sessions for run in other) for other in subjects)
    lists = [marks for where, marks in seen.marks.items() if where not in seen.doubtful]
    oddball = next(
        filter(None, map(oddball_classes, (_as_recorded(seen, marks) for marks in lists))), []
    )
    tables = {
        "data": [*data, *_reading_keys(seen)],
        "data.rename": _names_of_2a(seen),
        "outputs": _oddball_outputs(oddball, seen) if oddball else _outputs(names, seen),
        "split": _split(sessions, len(runs), named_alike),
        "score": _score(seen, bool(oddball)),
    }
    title = toml_entry(
        "title", (root / f"{pattern.partition('{')[0]}_").resolve().parent.name or "Ours"
    )
    filled = ["\n".join([f"[{name}]", *lines]) for name, lines in tables.items() if lines]
    top = [title, 'kind = "cued"', *(['paradigm = "p300"'] if oddball else [])]
    return "\n\n".join(["\n".join(top), *filled]) + "\n"


def paths_within(folder: Path, depth: int = _FOLDER_DEPTH) -> list[Path]:
    """From the top down, by name, without hidden ones."""
    levels = (sorted(folder.glob("*/" * level + "*")) for level in range(depth))
    return [path for paths in levels for path in paths if not path.name.startswith(".")]


def _unused_files(path: Path, inspected: Path, files: list[Path]) -> list[str]:
    """Those of the same format nearby, which the pattern misses."""
    top = inspected if inspected != path else top_folder(path)
    depth = _FOLDER_DEPTH if inspected != path else len(path.absolute().relative_to(top).parts)
    used = {file.resolve() for file in files}
    alike = [other for other in paths_within(top, depth) if other.suffix == path.suffix]
    unused = [other.relative_to(top).as_posix() for other in alike if other.resolve() not in used]
    return _remark("The pattern leaves these files unused", unused)


def _remark(heading: str, names: list[str]) -> list[str]:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return [f"# {heading}: {toml_text(names[:_MOST_LISTED])[1:-1]}{more}"] if names else []


def _labels(pattern: str, runs: Runs) -> str:
    """They lie beside the recordings, or in a folder of their own nearby."""
    name, found = Path(pattern), every_file(runs)[0]
    stems = [run.path.stem for run in every_file(runs)]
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
    eeg = [channel.name for channel in seen.taken if channel.role == "eeg"]
    if seen.unknown or strangers(eeg):
        lines.append(f"# {toml_entry('eeg', eeg)}  # keep those that are EEG")
    if seen.contents.filters:
        lines.append("# prefiltered = false  # if its filters ran forward only; else true")
    else:
        lines.append("# prefiltered = true  # if the files were filtered both ways all the same")
    return lines


def _names_of_2a(seen: Survey) -> list[str]:
    names, sites = (
        [channel.name for channel in seen.taken if channel.role == "eeg"],
        _SITES_OF_2A.split(),
    )
    named = [name for name in names if not re.fullmatch("EEG-[0-9]+", name)]
    in_place = [name for name, site in zip(names, sites, strict=False) if name == f"EEG-{site}"]
    is_2a = len(names) == len(sites) and len(named) == 5 and named == in_place
    return list(map(toml_entry, names, sites)) if is_2a else []


def _guess_outputs(counts: dict[str, int]) -> dict[str, str]:
    graz = {n: code for n, code in zip(_GRAZ_NAMES, GRAZ_CLASSES, strict=True) if code in counts}
    if graz:
        return graz
    names = [name for name in _possible_classes(counts) if counts[name] > 1 and name != "-1"]
    worded = [counts[name] for name in names if CLASS_WORDS.search(name)]
    if len(worded) > 1:  # a further class is about as frequent as those
        names = [name for name in names if 0.7 * min(worded) < counts[name] < 1.4 * max(worded)]
    commonest = sorted(names, key=lambda n: (not CLASS_WORDS.search(n), -counts[n]))
    return {name: name for name in names if name in commonest[:_MOST_GUESSED]}


def _possible_classes(counts: dict[str, int]) -> list[str]:
    return [name for name in counts if name and name not in JOINS and "bad" not in name.lower()]


def _as_recorded(seen: Survey, marks: list[Annotation]) -> list[Annotation]:
    """Epochs are read end to end, but may have followed each other much faster."""
    epoching = seen.contents.epoching
    if not epoching or len(marks) != len(epoching.onsets):
        return marks
    return [replace(mark, onset=at) for mark, at in zip(marks, epoching.onsets, strict=True)]


def _oddball_outputs(classes: list[str], seen: Survey) -> list[str]:
    names = _possible_classes(dict(ChainMap(*seen.counts.values())))
    return [
        "# An oddball sequence: quick cues of two classes, of which the second is rare",
        *map(toml_entry, ("nontarget", "target"), classes),
        *_remark("These marks are unused", [name for name in names if name not in classes]),
    ]


def _outputs(counts: dict[str, int], seen: Survey) -> list[str]:
    guessed = (
        {name: name for name in counts} if FILE_NAME in seen.counts else _guess_outputs(counts)
    )
    if len(guessed) < 2:
        # Unlike each other, so that the track loads, and its refusal says where cues may be.
        return ['left = "?"  # the annotation or code that marks each class', 'right = "??"']
    lines = [toml_entry(name, annotation) for name, annotation in guessed.items()]
    unused = [name for name in _possible_classes(counts) if name not in guessed.values()]
    lines += _remark("These marks are unused, and may be classes too", unused)
    sure = all(map(CLASS_WORDS.search, guessed)) or next(iter(guessed)) in _GRAZ_NAMES
    return lines if sure else ["# Keep the lines that are classes: name = annotation", *lines]


def _split(sessions: list[str], n_runs: int, named_alike: bool) -> list[str]:
    if len(sessions) == 1:
        return [toml_entry("scheme", "leave-one-run-out" if n_runs > 1 else "k-fold")]
    if not named_alike:
        return ['scheme = "session-pairs"']
    evaluation = [name for name in sessions if re.fullmatch("[0-9]*E", name)]
    test = evaluation if 0 < len(evaluation) < len(sessions) else sessions[-1:]
    train = [name for name in sessions if name not in test]
    return ['scheme = "holdout"', f"train = {toml_text(train)}", f"test = {toml_text(test)}"]


def _score(seen: Survey, is_oddball: bool) -> list[str]:
    window = _window(seen)
    if not is_oddball:
        return ['metric = "kappa"', f"window = {window}  # seconds from the cue"]
    end = min(window[1], WINDOW_SECONDS)
    return [
        'metric = "auroc"',
        f"window = {[0.0, end]}  # seconds from the cue",
        f"at = {end}  # when the decoder's answer is read",
    ]


def _window(seen: Survey) -> list[float]:
    if epoching := seen.contents.epoching:
        end = epoching.tmin + epoching.n_samples / seen.contents.sfreq
        return [max(-1.0, round(epoching.tmin, 4)), min(4.0, round(end, 4))]
    if FILE_NAME in seen.counts:
        start, seconds = seen.contents.time_zero, seen.contents.n_samples / seen.contents.sfreq
        return [max(-1.0, 0 - int(10 * start) / 10), min(4.0, int(10 * (seconds - start)) / 10)]
    return [-1.0, 4.0]
