"""The published checksums of files, and the way past one that does not fit."""

import hashlib
import os
import re
from functools import cache
from importlib.resources import files
from pathlib import Path

IGNORE_VARIABLE = "BCI_BENCH_IGNORE_CHECKSUMS"
WAY_ON = f"To use it all the same, set {IGNORE_VARIABLE}=1; the board then marks the result."
# A set's folder, and the package and file that list its checksums. Those of 2a and 2b are NEMAR's.
_CHECKSUM_LISTS = (
    (r"/eegmmidb/(?:1\.0\.0/)?", "mne", "data/eegbci_checksums.txt"),
    ("/001-2014/", "bci_bench.data.downloads", "bciciv-2a.sha256.txt"),
    ("/004-2014/", "bci_bench.data.downloads", "bciciv-2b.sha256.txt"),
)


def ignores_checksums() -> bool:
    return os.environ.get(IGNORE_VARIABLE, "").strip().lower() in ("1", "true", "yes")


def known_checksum(path: Path) -> str | None:
    """The published checksum, as "sha256:..."."""
    for folder, package, name in _CHECKSUM_LISTS:
        found = re.search(f"{folder}(.*)", path.as_posix())
        if found and (digest := _checksums(package, name).get(found[1])):
            return f"sha256:{digest}"
    return None


@cache
def _checksums(package: str, name: str) -> dict[str, str]:
    lines = (files(package) / name).read_text().splitlines()
    return dict(line.split() for line in lines if line)


def has_checksum(path: Path, checksum: str) -> bool:
    algorithm, _, digest = checksum.rpartition(":")
    with path.open("rb") as file:
        return hashlib.file_digest(file, algorithm or "sha256").hexdigest() == digest.lower()
