"""Content hashes of each stage's code and libraries. Snakemake sees neither."""

from functools import cache

from pydantic import BaseModel

from bci_bench.files import PACKAGE, hash_file, hash_values
from bci_bench.sandbox.packages import MODELS, READERS, versions

_PARSERS = ("pandas", "pyxdf", "pymatreader")
_DRAWERS = ("matplotlib", "jinja2", "tabulate")


class Fingerprints(BaseModel, frozen=True):
    """One for each stage, so that a new table style refits nothing."""

    prepare: str
    score: str
    evaluate: str
    report: str


@cache
def fingerprints() -> Fingerprints:
    return Fingerprints(
        prepare=hash_values(
            _code("data", "tracks/*.py", "tracks/*.toml", "files.py", "names.py"),
            versions([*READERS, *_PARSERS]),
        ),
        score=hash_values(
            _code(
                "scoring", "referee/scoresheet.py", "referee/trial_order.py", "results/answers.py"
            )
        ),
        evaluate=hash_values(
            _code("blocks", "referee", "sandbox", "scoring", "results", "protocol.py"),
            _code("data/splits.py", "data/folds.py", "data/recording.py", "data/others.py"),
            _code("tracks/rules.py", "torchaudio_fallback.py", "imports.py"),
            versions(MODELS),
        ),
        report=hash_values(_code("report", "board", "scoring", "tracks/*.py"), versions(_DRAWERS)),
    )


def _code(*patterns: str) -> list[tuple[str, str]]:
    matches = [match for pattern in patterns for match in PACKAGE.glob(pattern)]
    paths = [path for match in matches for path in (match, *match.rglob("*")) if path.is_file()]
    return sorted(
        (path.relative_to(PACKAGE).as_posix(), hash_file(path))
        for path in paths
        if "__pycache__" not in path.parts
    )
