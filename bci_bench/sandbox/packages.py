"""The libraries and the blocks that one submission stands on."""

import ast
import sys
from collections.abc import Iterable
from functools import cache

from bci_bench.files import PACKAGE
from bci_bench.sandbox.declarations import imported_at_once, top_of
from bci_bench.sandbox.libraries import (
    Code,
    code_of,
    libraries_behind,
    library_version,
    locate,
    providers,
)
from bci_bench.sandbox.submission import Submission

_BLOCKS = "bci_bench.blocks"
# What blocks and the worker itself may import.
_HARNESS = ("numpy", "scipy", "mne", "sklearn", "pyriemann", "cloudpickle")


def what_ran(
    submission: Submission, imported: Iterable[str] = (), with_absent: bool = False
) -> tuple[dict[str, str], list[str]]:
    """Each library's version, and the files of blocks, from the package's folder.

    `imported` are the modules that it asked for as it ran. `with_absent` adds the libraries that
    it names and that are not installed, with the version "".
    """
    blocks, names = _through_blocks({*submission.imports, *imported})
    wanted = {"numpy", *submission.packages, *map(top_of, names)} - set(submission.neighbours)
    libraries = libraries_behind(wanted)
    if with_absent:
        named = {*submission.packages, *map(top_of, submission.imports)} - sys.stdlib_module_names
        libraries += [name for name in named if not providers(name) and not locate(name)]
    return {name: library_version(name) for name in sorted(libraries)}, blocks


def code_behind(submission: Submission) -> list[Code]:
    """All the installed code that its workers may have to read."""
    names = _through_blocks(set(submission.imports))[1]
    libraries = libraries_behind({*_HARNESS, *submission.packages, *map(top_of, names)})
    found = {code for library in libraries for code in code_of(library) if not code.is_just_here}
    found |= {code for name in submission.packages if (code := locate(name))}
    return sorted(found, key=lambda code: code.name)


def _through_blocks(names: set[str]) -> tuple[list[str], set[str]]:
    """The files of blocks that these imports run, and the names with all that those import."""
    waiting, seen, files = set(names), set[str](), set()
    while waiting := waiting - seen:
        seen.add(name := waiting.pop())
        if f"{name}.".startswith(f"{_BLOCKS}."):
            waiting |= {name.rpartition(".")[0], _homes_of_blocks().get(name, name)}
            if file := _block_files().get(name):
                files.add(file)
                waiting |= _imports_of_block(file)
    # That one only lists the blocks, so a new block changes it.
    return sorted(files - {"blocks/__init__.py"}), seen


@cache
def _block_files() -> dict[str, str]:
    files = [path.relative_to(PACKAGE).as_posix() for path in (PACKAGE / "blocks").rglob("*.py")]
    return {
        f"bci_bench/{file}".removesuffix(".py").removesuffix("/__init__").replace("/", "."): file
        for file in files
    }


@cache
def _imports_of_block(file: str) -> set[str]:
    return set(imported_at_once(ast.parse((PACKAGE / file).read_bytes())))


@cache
def _homes_of_blocks() -> dict[str, str]:
    """The module behind each name that the package of blocks exports."""
    tree = ast.parse((PACKAGE / _block_files()[_BLOCKS]).read_bytes())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    return {
        f"{_BLOCKS}.{alias.name}": node.module or "" for node in imports for alias in node.names
    }
