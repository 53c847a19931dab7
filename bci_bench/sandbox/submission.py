"""Finding submissions and reading their settings, without ever running their code."""

import ast
import inspect
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib.util import decode_source
from itertools import islice
from pathlib import Path
from typing import Any

from bci_bench.errors import InputError, suggest
from bci_bench.files import decode_text, hash_values, read_bytes, shipped
from bci_bench.printing import without_paths
from bci_bench.sandbox import declarations, pipeline_files, requirements
from bci_bench.sandbox.code_files import digest_of_content, digest_of_entry, files_in
from bci_bench.sandbox.declarations import PARADIGMS, top_of
from bci_bench.sandbox.failure import Failure
from bci_bench.sandbox.libraries import locate

FOLDER = "submissions"
MAIN_FILE = "submission.py"
MAX_SUBMISSION_BYTES = 2**24
MAX_FILES = 5000
KINDS = ("cued", "events")
_SUFFIXES = (".py", *pipeline_files.SUFFIXES)
_UNREADABLE = (InputError, ValueError, RecursionError, MemoryError)
_PREPARES_IMPORTS = re.compile(r"\b(environ|putenv|sys\.path|sys\.modules)\b")


@dataclass(frozen=True)
class Submission:
    """`path` is a file or a folder. `files` maps a folder's files to their SHA-256.

    No hash depends on where it lies, or on its line ends.

    `reproduces` maps a track's name, or "" for any, to published rows. `keywords` of `build` is
    None if it takes any. `imports` leaves out a folder's own modules. `prepares_imports`: it may
    set something that must come before them. A `problem` makes the verdict `crashed`.
    `build` is set if it is a function in this process; `path` is then only its name.
    `has_pipeline`: it is Python with MOABB's `PIPELINE` in place of a `build`.
    """

    path: Path
    source: str
    sha256: str
    files: dict[str, str] = field(default_factory=dict)
    summary: str = ""
    kinds: tuple[str, ...] = KINDS
    requires: tuple[str, ...] = ()
    uses_eog: bool = False
    other_subjects: bool = False
    pretrained_on: str = ""
    reproduces: dict[str, tuple[str, ...]] = field(default_factory=dict)
    keywords: tuple[str, ...] | None = None
    imports: tuple[str, ...] = ()
    prepares_imports: bool = False
    problem: str = ""
    authors: str = ""
    tuned_on: tuple[str, ...] = ()
    build: Callable[..., Any] | None = None
    has_pipeline: bool = False
    paradigms: tuple[str, ...] = PARADIGMS
    gives_commands: bool = False
    needs_feedback: bool = False
    uses_eeg: bool = True

    @classmethod
    def of_function(cls, name: str, build: Callable[..., Any]) -> "Submission":
        """A submission that runs in the caller's process, with no sandbox and no limits.

        Parameters
        ----------
        name : str
            The name of its row.
        build : callable
            Takes a `Task` and returns a decoder. Its attributes stand for a file's
            declarations, as in ``build.USES_EOG = True``.

        Returns
        -------
        Submission
        """
        try:
            source = inspect.getsource(build)
        except (OSError, TypeError):
            source = ""
        summary = (build.__doc__ or "").strip().partition("\n")[0] if source else ""
        submission = cls(Path(name), source, hash_values(source), summary=summary, build=build)
        try:
            return _declared(submission, declarations.Constants.of_function(build))
        except ValueError as error:
            raise InputError(f"The function '{name}' cannot be a submission: {error}") from None

    @property
    def program(self) -> str:
        """The Python that a worker runs."""
        if self.has_pipeline:
            return pipeline_files.python_program(self.source)
        is_yaml = self.main_file.suffix in pipeline_files.SUFFIXES
        return pipeline_files.program(self.source) if is_yaml else self.source

    @property
    def name(self) -> str:
        if self.build:
            return self.path.as_posix()
        return self.path.name if self.files else self.path.stem

    @property
    def main_file(self) -> Path:
        return self.path / MAIN_FILE if self.files else self.path

    @property
    def neighbours(self) -> list[str]:
        """The names by which a folder's modules and packages are imported.

        As in Python itself, a plain folder gives way to a library of its name.
        """
        code = [name for name in self.files if name.endswith((".py", ".so", ".pyd"))]
        names = {re.split(r"[./]", name)[0] for name in code} - {""}
        modules = {name.partition(".")[0].removesuffix("/__init__") for name in code}
        return sorted(name for name in names if name in modules or not _is_library(name))

    @property
    def packages(self) -> list[str]:
        return [requirement.name for requirement in requirements.parsed(self.requires)]

    def reproduced_rows(self, track: str) -> list[str]:
        return [*self.reproduces.get("", ()), *self.reproduces.get(track, ())]

    def suits(
        self, kind: str, commands: bool = False, paradigm: str = "", feedback: bool = False
    ) -> bool:
        """Whether such a track runs it by default. One of no `paradigm` takes those of any."""
        return paradigm in ("", *self.paradigms) and not self._misfit(kind, commands, feedback)

    def refusal(self, kind: str, commands: bool = False, feedback: bool = False) -> Failure | None:
        """Why it cannot run, if that shows without running anything.

        Another paradigm is no reason: whoever names it may try it there.
        """
        reason = self._misfit(kind, commands, feedback) or requirements.unmet(self.requires)
        if reason:
            return Failure("skipped", reason)
        return Failure("crashed", self.problem) if self.problem else None

    def _misfit(self, kind: str, commands: bool, feedback: bool) -> str:
        if kind not in self.kinds:
            return f"is for {' and '.join(self.kinds)} tracks only"
        if self.gives_commands and not commands:
            return "is for tracks of commands only, as it declares COMMANDS = True"
        # What a file with a problem declares may never have been read.
        if commands and not (self.gives_commands or self.problem):
            return (
                "gives scores, not commands. Let build return Commit(decoder, task), with Commit "
                "from bci_bench.blocks, and declare COMMANDS = True"
            )
        if self.needs_feedback and not feedback:
            return "is for tracks with feedback only, as it declares FEEDBACK = True"
        return ""


def name_of(path: Path) -> str:
    return path.name if path.is_dir() else path.stem


def _is_library(name: str) -> bool:
    return name in sys.stdlib_module_names or bool((code := locate(name)) and not code.is_just_here)


def registered() -> dict[str, Path]:
    """The shipped submissions, and those in ./submissions, which win where a name is in both."""
    return dict(sorted((lying_in(shipped(FOLDER)) | lying_in(Path(FOLDER))).items()))


def lying_in(folder: Path) -> dict[str, Path]:
    """The submissions in a folder, by name. If two share one, reading either gives a problem."""
    paths = [path for suffix in _SUFFIXES for path in folder.glob(f"*{suffix}")]
    paths += [main.parent for main in folder.glob(f"*/{MAIN_FILE}")]
    found: dict[str, Path] = {}
    for path in paths:
        if not path.name.startswith(("_", ".")):
            found.setdefault(name_of(path), path.absolute())
    return dict(sorted(found.items()))


def find_submission(reference: str) -> Path:
    known = registered()
    if reference in known:
        return known[reference]
    path = Path(reference).expanduser()
    if path.name == MAIN_FILE and path.absolute().parent.parent.name == FOLDER:
        path = path.parent
    if (path / MAIN_FILE).is_file():
        return Path(os.path.abspath(path))  # noqa: PTH100 - gives "." a name, and keeps a link's
    for folder in (path, Path(FOLDER, reference)):
        if reference and folder.is_dir():
            raise InputError(f"The folder {folder} needs a file {MAIN_FILE}, with build(task).")
    if not path.is_file():
        raise InputError(
            f"There is no submission '{reference}'. {suggest(path.stem, known)} A submission is "
            f"a .py file, a folder with {MAIN_FILE}, or a MOABB pipeline's .yml file: in "
            f"./{FOLDER}, or given by its path."
        )
    if path.suffix not in _SUFFIXES or path.name.startswith("."):
        raise InputError(f"{path} cannot be a submission. Call it something like my_idea.py.")
    return path.absolute()


def read_submission(path: Path) -> Submission:
    """Whatever is wrong with one that is there becomes its `problem`, and costs only its row."""
    if not os.path.lexists(path):
        raise InputError(f"Cannot read {path}: there is no such file or folder. Check the path.")
    submission = Submission(path, "", hash_values(), {MAIN_FILE: ""} if path.is_dir() else {})
    try:
        if submission.files and not os.path.lexists(submission.main_file):
            raise ValueError(f"its folder has no {MAIN_FILE}.")
        content = read_bytes(submission.main_file, MAX_SUBMISSION_BYTES)
        hashed = content if submission.files else declarations.without_paradigms(content)
        submission = replace(submission, sha256=digest_of_content(hashed))
        if submission.files:
            submission = replace(submission, files={MAIN_FILE: submission.sha256})
            files = _hashed_files(path)
            submission = replace(submission, files=files, sha256=hash_values(files))
        submission = replace(submission, source=_decode(content, submission.main_file.name))
        if twin := _twin_of(path):
            submission = replace(submission, sha256=hash_values(submission.sha256, twin))
            raise ValueError(f"{path.name} and {twin} beside it share a name. Rename one.")
        is_yaml = submission.main_file.suffix in pipeline_files.SUFFIXES
        return _inspect_pipeline(submission) if is_yaml else _inspect(submission)
    except SyntaxError as error:
        problem = f"is not valid Python: {error.msg} at line {error.lineno}"
    except (*_UNREADABLE, OSError) as error:
        problem = f"cannot be read: {str(error).replace(f'{path.parent}{os.sep}', '')}"
    return replace(submission, problem=declarations.storable(without_paths(problem)))


def _twin_of(path: Path) -> str:
    """Another submission of its name beside it. YAML that holds no pipeline is none."""
    name = name_of(path)
    if not path.is_dir() and (path.parent / name / MAIN_FILE).is_file():
        return f"the folder {name}"
    for other in (path.parent / f"{name}{suffix}" for suffix in _SUFFIXES):
        if other != path and other.is_file():
            if other.suffix == ".py":
                return other.name
            with suppress(*_UNREADABLE):
                pipeline_files.PipelineFile(_decode(read_bytes(other, MAX_SUBMISSION_BYTES), name))
                return other.name
    return ""


def _hashed_files(folder: Path) -> dict[str, str]:
    paths = list(islice(files_in(folder), MAX_FILES + 1))
    if len(paths) > MAX_FILES:
        raise ValueError(
            f"its folder has more than {MAX_FILES:,} files. Keep only its code and weights there."
        )
    if (folder / MAIN_FILE).is_symlink():
        raise ValueError(f"its {MAIN_FILE} is a link. Put the file itself there.")
    files = {path.relative_to(folder).as_posix(): digest_of_entry(path, folder) for path in paths}
    for name in files:
        if name != declarations.storable(name):
            raise ValueError(f"the name of its file {name} is not Unicode. Rename the file.")
    return files


def _decode(content: bytes, origin: str) -> str:
    try:
        return decode_source(content)
    except (SyntaxError, UnicodeError):
        return decode_text(content, origin)


def _declared(submission: Submission, constants: declarations.Constants) -> Submission:
    kinds = constants.texts("KINDS", KINDS)
    for kind in kinds or [""]:
        if kind not in KINDS:
            raise ValueError(f"'{kind}' in KINDS is no kind of track. {suggest(kind, KINDS)}")
    requirements.parsed(constants.texts("REQUIRES"))
    return replace(
        submission,
        kinds=kinds,
        paradigms=constants.paradigms(),
        gives_commands=constants.is_true("COMMANDS"),
        needs_feedback=constants.is_true("FEEDBACK"),
        requires=constants.texts("REQUIRES"),
        uses_eeg=not constants.is_false("USES_EEG"),
        uses_eog=constants.flag("USES_EOG"),
        other_subjects=constants.flag("OTHER_SUBJECTS"),
        pretrained_on=constants.line("PRETRAINED_ON"),
        reproduces=constants.texts_by_key("REPRODUCES"),
        authors=constants.line("AUTHORS"),
        tuned_on=constants.texts("TUNED_ON"),
    )


def _inspect_pipeline(submission: Submission) -> Submission:
    file = pipeline_files.PipelineFile(submission.source)
    return replace(
        _declared(submission, declarations.Constants(file.declared())),
        summary=declarations.storable(file.summary()),
        imports=tuple(sorted(file.imports())),
    )


def _inspect(submission: Submission) -> Submission:
    tree = ast.parse(submission.source)
    pipeline = pipeline_files.python_pipeline(submission.source, tree)
    summary, declared, steps = _of_pipeline(submission, pipeline)
    submission = _declared(submission, declarations.Constants.of_module(tree, declared))
    modules = {submission.source: tree} | _helper_modules(submission)
    imports = {name for module in modules.values() for name in declarations.imported_names(module)}
    imports, own = imports | steps, set(submission.neighbours)
    if clashes := own & sys.stdlib_module_names & set(map(top_of, imports)):
        raise ValueError(f"its module '{min(clashes)}' has the name of one of Python's. Rename it.")
    return replace(
        submission,
        summary=declarations.storable((ast.get_docstring(tree) or summary).partition("\n")[0]),
        has_pipeline=pipeline is not None,
        keywords=declarations.keywords_of_build(tree),
        imports=tuple(sorted(name for name in imports if top_of(name) not in own)),
        prepares_imports=any(map(_PREPARES_IMPORTS.search, modules)),
    )


def _of_pipeline(
    submission: Submission, pipeline: dict[str, str] | None
) -> tuple[str, dict[str, object], set[str]]:
    """The summary, the declarations and the imports that a Python file's `PIPELINE` brings."""
    if pipeline is None:
        return "", {}, set()
    if "file" not in pipeline:
        declared = pipeline_files.declared_by(pipeline.get("paradigms", "").split())
        return pipeline.get("name", ""), declared, {pipeline_files.BUILDER}
    name = pipeline["file"]
    if name not in submission.files or "/" in name or (submission.path / name).is_symlink():
        raise ValueError(
            f"its PIPELINE names {name}. That must be a file in its folder, beside {MAIN_FILE}."
        )
    text = _decode(read_bytes(submission.path / name, MAX_SUBMISSION_BYTES), name)
    file = pipeline_files.PipelineFile(text)
    return file.summary(), file.declared(), file.imports()


def _helper_modules(submission: Submission) -> dict[str, ast.Module]:
    """By their source. One that does not parse fails when it is imported, if it ever is."""
    modules = {}
    for name in submission.files:
        path = submission.path / name
        if name.endswith(".py") and name != MAIN_FILE and not path.is_symlink():
            with suppress(SyntaxError, *_UNREADABLE):
                source = _decode(read_bytes(path, MAX_SUBMISSION_BYTES), name)
                modules[source] = ast.parse(source)
    return modules
