"""Running MOABB without its side effects: no config is written, and we do the downloading."""

import logging
import os
import socket
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import ModuleType
from typing import NoReturn
from unittest import mock

from bci_bench.errors import InputError
from bci_bench.imports import hiding

# MOABB 1.7.2 asks `get_dataset_path` for these under each data set's own name.
_PATH_VARIABLE = "MNE_DATASETS_"


@contextmanager
def moabb_session(
    data_folder: Path, provide: Callable[[str, Path], None], network: bool
) -> Iterator[ModuleType]:
    """Yield `moabb.datasets`. Whenever MOABB wants a file, `provide(url, path)` is called."""

    def retrieve(url: str, known_hash: object, fname: str, path: str, **_: object) -> str:
        provide(url, Path(path, fname))
        return str(Path(path, fname))

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        # An empty home hides the user's MNE config, whose dataset paths would override ours.
        home = stack.enter_context(tempfile.TemporaryDirectory())
        environment = {k: v for k, v in os.environ.items() if not k.startswith(_PATH_VARIABLE)} | {
            "MNE_DATA": str(data_folder),
            "_MNE_FAKE_HOME_DIR": home,
            "MOABB_DOWNLOAD_PROVIDER": "upstream",
        }
        stack.enter_context(mock.patch.dict(os.environ, environment, clear=True))
        if not network:
            stack.enter_context(mock.patch.object(socket.socket, "connect", _refuse))
            stack.enter_context(mock.patch.object(socket, "getaddrinfo", _refuse))
        with hiding("torch"):
            import mne
            import moabb.datasets

        logging.getLogger("moabb").setLevel(logging.ERROR)
        stack.enter_context(mne.use_log_level("error"))
        downloader = sys.modules["moabb.datasets.download"]
        stack.enter_context(mock.patch.object(downloader, "retrieve", retrieve))
        stack.enter_context(mock.patch.object(downloader, "file_hash", lambda _: None))
        yield moabb.datasets


def _refuse(*_: object, **__: object) -> NoReturn:
    raise InputError(
        "MOABB wants to download files of this data set, and the network may not be used here. "
        "Run once without --offline, or point --data at the folder that has them."
    )
