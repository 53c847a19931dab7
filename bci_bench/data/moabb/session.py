"""Running MOABB without its side effects: no config is written, and we do the downloading."""

import logging
import os
import socket
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest import mock

import requests

from bci_bench.data.moabb.disk import where_it_lies
from bci_bench.data.moabb.supply import NeedsNetwork, Supply
from bci_bench.imports import hiding

# MOABB 1.7.2 asks `get_dataset_path` for these under each data set's own name.
_PATH_VARIABLE = "MNE_DATASETS_"
_DOWNLOADER = "moabb.datasets.download"
_RETRIEVERS = ("pooch", _DOWNLOADER, "moabb.datasets.Weibo2014", "moabb.datasets.bbci_eeg_fnirs")
_RAR_USERS = ("moabb.datasets.rozado2015", "moabb.datasets.zhang2017")


@dataclass
class Session:
    """`moabb.datasets`, what it has `warned` of, and the files that it has `opened` to read."""

    datasets: ModuleType
    root: Path
    warned: list[str] = field(default_factory=list)
    opened: list[Path] = field(default_factory=list)


_current: list[Session] = []


@contextmanager
def moabb_session(supply: Supply) -> Iterator[Session]:
    """MOABB reaches the network only through `supply`."""
    with ExitStack() as stack:

        def patch(owner: object, name: str, value: object) -> None:
            stack.enter_context(mock.patch.object(owner, name, value))

        stack.enter_context(warnings.catch_warnings(action="ignore"))
        # An empty home hides the user's MNE config, whose dataset paths would override ours.
        home = stack.enter_context(tempfile.TemporaryDirectory())
        environment = {k: v for k, v in os.environ.items() if not k.startswith(_PATH_VARIABLE)} | {
            "MNE_DATA": str(supply.root),
            "_MNE_FAKE_HOME_DIR": home,
            "MOABB_DOWNLOAD_PROVIDER": "upstream",
        }
        stack.enter_context(mock.patch.dict(os.environ, environment, clear=True))
        patch(socket.socket, "connect", _only_for(supply, socket.socket.connect))
        patch(socket, "getaddrinfo", _only_for(supply, socket.getaddrinfo))
        with hiding("torch"):
            import mne
            import moabb.datasets

        stack.enter_context(mne.use_log_level("error"))
        for name in _RETRIEVERS:
            patch(sys.modules[name], "retrieve", _naming(supply.retrieve))
        patch(requests.Session, "request", staticmethod(supply.request))
        patch(zipfile.ZipFile, "extractall", _staged(supply, zipfile.ZipFile.extractall))
        for loader in map(sys.modules.__getitem__, _RAR_USERS):
            patch(loader, "extract_rar", _staged(supply, vars(loader)["extract_rar"]))
        downloader = sys.modules[_DOWNLOADER]
        sanitize = downloader._sanitize_path
        patch(downloader, "_sanitize_path", lambda path: where_it_lies(sanitize(path)))
        patch(downloader, "file_hash", lambda _: None)
        # These remember a list of files, or the failure to get one, from another data folder.
        patch(downloader, "fs_get_file_list", downloader.fs_get_file_list.__wrapped__)
        patch(sys.modules["moabb.datasets.hefmi_ich2025"], "_MANIFEST", None)

        session = Session(moabb.datasets, supply.root)
        stack.enter_context(_warnings_into(session.warned))
        _watch_opens()
        _current.append(session)
        stack.callback(_current.pop)
        stack.callback(supply.settle)
        yield session


def _naming(retrieve: Callable[..., str]) -> Callable[..., str]:
    """Pooch makes up a name for a file that is given none."""

    def named(url: str, known_hash: str | None, fname: str = "", *given: Any, **keys: Any) -> str:
        fname = fname or sys.modules[_DOWNLOADER].unique_file_name(url)
        return retrieve(url, known_hash, fname, *given, **keys)

    return named


def _staged(supply: Supply, extract: Callable[..., object]) -> Callable[..., None]:
    def staged(archive: object, path: str | Path = ".", *given: Any, **named: Any) -> None:
        supply.unpack(lambda folder: extract(archive, folder, *given, **named), path)

    return staged


def _only_for(supply: Supply, original: Callable[..., Any]) -> Callable[..., Any]:
    def guarded(*given: Any, **named: Any) -> Any:
        if not (supply.hosts and supply.hosts.asking):
            raise NeedsNetwork("a download by means of its own")
        return original(*given, **named)

    return guarded


@contextmanager
def _warnings_into(messages: list[str]) -> Iterator[None]:
    class Keeper(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            messages.append(record.getMessage())

    logger = logging.getLogger("moabb")
    logger.setLevel(logging.WARNING)
    with mock.patch.multiple(logger, handlers=[Keeper(logging.WARNING)], propagate=False):
        yield


@cache
def _watch_opens() -> None:
    """Once, as Python cannot take such a hook away again."""

    def hook(event: str, details: tuple[Any, ...]) -> None:
        if event == "open" and _current and isinstance(details[0], str | Path):
            path, reads = Path(details[0]), not details[2] & (os.O_WRONLY | os.O_RDWR)
            if reads and path.is_relative_to(_current[-1].root) and path.is_file():
                _current[-1].opened.append(path)

    sys.addaudithook(hook)
