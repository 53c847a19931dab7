"""Finding submissions and reading their settings, without ever running their code."""

import ast
import hashlib
import re
from dataclasses import dataclass, field
from importlib import metadata
from importlib.util import decode_source, find_spec
from pathlib import Path

from bci_bench.errors import InputError, suggest
from bci_bench.files import decode_text, read_bytes, shipped
from bci_bench.sandbox.fault import Fault

FOLDER = "submissions"
MAX_SUBMISSION_BYTES = 2**24
KINDS = ("cued", "events")
_CONSTANTS = ("KINDS", "REQUIRES", "USES_EOG", "OTHER_SUBJECTS", "REPRODUCES")
_EXTRAS = {
    "torch": "torch==2.13.0 (the extra 'deep')",
    "braindecode": "braindecode (the extra 'deep')",
}


@dataclass(frozen=True)
class Submission:
    """`reproduces` maps a track's name, or "" for any, to published rows.

    `keywords` of `build` is None if it takes any. A `problem` makes the verdict `crashed`.
    """

    path: Path
    source: str
    sha256: str
    summary: str = ""
    kinds: tuple[str, ...] = KINDS
    requires: tuple[str, ...] = ()
    uses_eog: bool = False
    other_subjects: bool = False
    pretrained_on: str = ""
    reproduces: dict[str, tuple[str, ...]] = field(default_factory=dict)
    keywords: tuple[str, ...] | None = None
    imports: tuple[str, ...] = ()
    problem: str = ""

    @property
    def name(self) -> str:
        return self.path.stem

    def reproduced_rows(self, track: str) -> list[str]:
        return [*self.reproduces.get("", ()), *self.reproduces.get(track, ())]

    def refusal(self, kind: str) -> Fault | None:
        """Why it cannot run, if that shows without running anything."""
        if kind not in self.kinds:
            return Fault(status="skipped", reason=f"is for {' and '.join(self.kinds)} tracks only")
        if missing := [name for name in self.requires if not _is_installed(name)]:
            wanted = " ".join(_EXTRAS.get(name, name) for name in missing)
            reason = f"needs {', '.join(missing)}, which is not installed: pip install {wanted}"
            return Fault(status="skipped", reason=reason)
        return Fault(status="crashed", reason=self.problem) if self.problem else None


def package_name(requirement: str) -> str:
    """'torch' from 'torch>=2'."""
    return re.split(r"[^\w-]", requirement.strip())[0]


def _is_installed(requirement: str) -> bool:
    name = package_name(requirement)
    if not name[:1].isalnum():
        return False
    return bool(find_spec(name) or any(metadata.distributions(name=name)))


def registered() -> dict[str, Path]:
    """The shipped submissions, and those in ./submissions, which win where a name is in both."""
    found = {
        path.stem: path.absolute()
        for folder in (shipped(FOLDER), Path(FOLDER))
        for path in folder.glob("*.py")
        if not path.name.startswith(("_", "."))
    }
    return dict(sorted(found.items()))


def find_submission(reference: str) -> Path:
    known = registered()
    if reference in known:
        return known[reference]
    path = Path(reference).expanduser()
    if not path.is_file():
        raise InputError(
            f"There is no submission '{reference}'. {suggest(path.stem, known)} "
            f"A submission is a file in ./{FOLDER}, or the path of a .py file."
        )
    if path.suffix != ".py" or path.name.startswith("."):
        raise InputError(f"{path} cannot be a submission. Call it something like my_idea.py.")
    return path.absolute()


def read_submission(path: Path) -> Submission:
    content = read_bytes(path, MAX_SUBMISSION_BYTES)
    sha256, source = hashlib.sha256(content).hexdigest(), ""
    try:
        source = _decode(content, path.name)
        return _inspect(path, source, sha256)
    except SyntaxError as error:
        problem = f"is not valid Python: {error.msg} at line {error.lineno}"
    except (InputError, ValueError, RecursionError, MemoryError) as error:
        problem = f"cannot be read: {error}"
    return Submission(path, source, sha256, problem=problem)


def _decode(content: bytes, origin: str) -> str:
    try:
        return decode_source(content)
    except (SyntaxError, UnicodeError):
        return decode_text(content, origin)


def _inspect(path: Path, source: str, sha256: str) -> Submission:
    tree = ast.parse(source)
    constants = _constants(tree)
    kinds = _texts(constants.get("KINDS", KINDS), "KINDS")
    for kind in kinds or [""]:
        if kind not in KINDS:
            raise ValueError(f"'{kind}' in KINDS is no kind of track. {suggest(kind, KINDS)}")
    rows = constants.get("REPRODUCES", {})
    by_track = rows if isinstance(rows, dict) else {"": rows}
    return Submission(
        path,
        source,
        sha256,
        summary=(ast.get_docstring(tree) or "")
        .partition("\n")[0]
        .encode(errors="replace")
        .decode(),
        kinds=kinds,
        requires=_texts(constants.get("REQUIRES", ()), "REQUIRES"),
        uses_eog=_flag(constants, "USES_EOG"),
        other_subjects=_flag(constants, "OTHER_SUBJECTS"),
        reproduces={track: _texts(each, "REPRODUCES") for track, each in by_track.items()},
        keywords=_keywords(tree),
        imports=_imports(tree),
    )


def _constants(tree: ast.Module) -> dict[str, object]:
    constants = {}
    for node in tree.body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                if isinstance(target, ast.Name) and target.id in _CONSTANTS:
                    try:
                        constants[target.id] = ast.literal_eval(node.value)
                    except (ValueError, TypeError):
                        raise ValueError(
                            f"{target.id} at line {node.lineno} is read without running the file, "
                            "so write it as a plain literal."
                        ) from None
    return constants


def _flag(constants: dict[str, object], name: str) -> bool:
    if not isinstance(value := constants.get(name, False), bool):
        raise ValueError(f"{name} must be True or False.")
    return value


def _texts(value: object, constant: str) -> tuple[str, ...]:
    items = sorted(value, key=str) if isinstance(value, set) else value
    if isinstance(items, str):
        return (items,)
    if isinstance(items, list | tuple) and all(isinstance(item, str) for item in items):
        return tuple(items)
    raise ValueError(f"{constant} must hold strings.")


def _keywords(tree: ast.Module) -> tuple[str, ...] | None:
    for node in reversed(tree.body):
        if isinstance(node, ast.FunctionDef) and node.name == "build" and not node.args.kwarg:
            positional = [*node.args.posonlyargs, *node.args.args][1:]
            return tuple(argument.arg for argument in [*positional, *node.args.kwonlyargs])
    return None


def _imports(tree: ast.Module) -> tuple[str, ...]:
    """Dotted names that the file imports, or reaches through a module as in `mne.filter`."""
    names: set[str] = set()
    modules: dict[str, str] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
            modules |= {alias.asname or alias.name: alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
            modules |= {a.asname or a.name: f"{node.module}.{a.name}" for a in node.names}
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(value=ast.Name(id=owner), attr=attribute) if owner in modules:
                names.add(f"{modules[owner]}.{attribute}")
    return tuple(sorted(names))
