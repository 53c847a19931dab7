"""Keeping a folder equal to a site, while it may also hold its owner's other files."""

import shutil
from contextlib import ExitStack, suppress
from filecmp import cmp
from pathlib import Path

from pydantic import BaseModel

from bci_bench.errors import InputError
from bci_bench.files import remove_partial_files, replacing, write_file

MANIFEST = ".bci-bench-site.json"


class _Manifest(BaseModel):
    """The files that were published into a folder. No others are ever replaced or removed."""

    files: list[str]


def mirror(site: Path, to: Path) -> list[str]:
    """Copy the site's files, and remove those of the last site that it lacks. Returns those."""
    names = sorted(path.relative_to(site).as_posix() for path in site.rglob("*") if path.is_file())
    earlier = _published_before(to)
    changed = [name for name in names if not _is_same(site / name, to / name)]
    for name in changed:
        if not _lies_in(to, name) or (name not in earlier and (to / name).exists()):
            raise InputError(
                f"{to / name} is in the way, and publish did not write it. Nothing was changed. "
                "Remove it, or give another folder with --to."
            )
    remove_partial_files(to)
    # Listed first, so that a killed run leaves no file that the next would not know as its own.
    _write_manifest(to, sorted({*earlier, *names}))
    with ExitStack() as stack:
        for name in changed:
            shutil.copyfile(site / name, stack.enter_context(replacing(to / name)))
    withdrawn = sorted(earlier - set(names))
    for name in withdrawn:
        (to / name).unlink(missing_ok=True)
        for folder in Path(name).parents[:-1]:
            with suppress(OSError):  # it holds other files
                (to / folder).rmdir()
    _write_manifest(to, names)
    return withdrawn


def _is_same(source: Path, copy: Path) -> bool:
    return copy.is_file() and cmp(source, copy, shallow=False)


def _lies_in(folder: Path, name: str) -> bool:
    return folder.resolve() in (folder / name).resolve().parents


def _published_before(to: Path) -> set[str]:
    try:
        listed = _Manifest.model_validate_json((to / MANIFEST).read_bytes()).files
    except FileNotFoundError:
        return set()
    except ValueError:
        raise InputError(
            f"{to / MANIFEST} is damaged, so the earlier site cannot be told from other files. "
            "Restore it, or give an empty folder with --to."
        ) from None
    return {name for name in listed if _lies_in(to, name)}


def _write_manifest(to: Path, names: list[str]) -> None:
    write_file(to / MANIFEST, _Manifest(files=names).model_dump_json(indent=1) + "\n")
