"""The other files that a recording is read from. Listing them needs no heavy library."""

import glob
import re
from pathlib import Path

from bci_bench.files import read_bytes

MAX_HEADER_BYTES = 2**24
_NOT_COMPANIONS = (".toml", ".py", ".csv", ".md", ".txt", ".json")
_BRAINVISION_PART = re.compile(rb"^(DataFile|MarkerFile)[ \t]*=[ \t]*(\S.*)$", re.MULTILINE)
_SIDECARS = ("events.tsv", "channels.tsv", "scans.tsv", "eeg.json")
_BIDS_DEPTH = 4  # root/sub-1/ses-1/eeg


def files_of(path: Path) -> list[Path]:
    """The recording's own file first."""
    if path.is_dir():
        return sorted(filter(Path.is_file, path.rglob("*")))
    stem, suffix = glob.escape(path.stem), path.suffix.lower()
    if suffix == ".fif":  # a large one goes on in further files
        split = re.sub("split-0*1", "split-*", stem) if "split-" in stem else f"{stem}-[0-9]*"
        others = list(path.parent.glob(f"{split}.fif"))
    else:
        others = [p for p in path.parent.glob(f"{stem}.*") if p.suffix not in _NOT_COMPANIONS]
    if suffix == ".vhdr":
        others += named_in_header(path).values()
    if suffix == ".set":  # one that was renamed still reads the .fdt of its old name
        others += [p for p in path.parent.glob("*.fdt") if not p.with_suffix(".set").exists()]
    others += [sidecar for found in bids_sidecars(path).values() for sidecar in found]
    return list(dict.fromkeys([path, *sorted(filter(Path.is_file, others))]))


def named_in_header(header: Path) -> dict[str, Path]:
    """The files that a BrainVision header names, by the key of the line."""
    named = {}
    for key, value in _BRAINVISION_PART.findall(read_bytes(header, MAX_HEADER_BYTES)):
        try:
            name = value.strip().decode()
        except UnicodeError:
            name = value.strip().decode("latin-1")
        named[key.decode()] = header.parent / name.replace("$b", header.stem)
    return named


def bids_sidecars(path: Path) -> dict[str, list[Path]]:
    """Those that apply to the recording, by their ending, the nearest and most specific first."""
    *entities, ending = path.stem.split("_")
    found: dict[str, list[Path]] = {kind: [] for kind in _SIDECARS}
    if ending != "eeg" or not entities:
        return found
    for folder in _inherited_from(path):
        for kind, sidecars in found.items():
            named = [(p.name.split("_"), p) for p in sorted(folder.glob(f"*{kind}"))]
            named.sort(key=lambda pair: -len(pair[0]))
            sidecars += [
                p for (*tags, end), p in named if end == kind and set(tags) <= set(entities)
            ]
    return found


def _inherited_from(path: Path) -> list[Path]:
    """Its folder and those above, up to the one that holds the subjects' folders."""
    folders = list(path.absolute().parents)[:_BIDS_DEPTH]
    subject = path.name.partition("_")[0]
    own = [depth for depth, folder in enumerate(folders) if folder.name == subject]
    return [path.parent, *folders[1 : own[0] + 2 if own else 1]]
