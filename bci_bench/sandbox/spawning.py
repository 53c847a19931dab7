"""Workers where there is no fork: each is a new Python, and imports everything again."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import psutil

from bci_bench.sandbox import wire
from bci_bench.sandbox.child import Child, Launcher, stage
from bci_bench.sandbox.environment import environment
from bci_bench.sandbox.submission import Submission


class Spawning(Launcher):
    def __init__(self, submission: Submission, hidden: Iterable[Path]) -> None:
        self._home = tempfile.TemporaryDirectory(prefix="bci-bench-", ignore_cleanup_errors=True)
        self.main_file = stage(submission, hidden, Path(self._home.name))
        self._libraries = Path(self._home.name, "libraries.txt")
        self._libraries.write_text("\n".join([*submission.packages, *submission.imports]), "utf-8")

    def start(self) -> Child:
        scratch = tempfile.mkdtemp(dir=self._home.name)
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "bci_bench.sandbox.spawned", self._libraries],
            bufsize=wire.BUFFER_BYTES,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=scratch,
            env=environment(scratch),
            start_new_session=True,
        )
        assert process.stdin and process.stdout and process.stderr
        root, seen = psutil.Process(process.pid), set()

        def family() -> list[psutil.Process]:
            with suppress(psutil.Error):
                seen.update([root, *root.children(recursive=True)])
            return list(seen)

        def end() -> int:
            members = family()
            if hasattr(os, "killpg"):
                with suppress(OSError):
                    os.killpg(process.pid, 9)
            for member in members:
                with suppress(psutil.Error):
                    member.kill()
            code = process.wait()
            shutil.rmtree(scratch, ignore_errors=True)
            return code

        return Child(process.pid, process.stdin, process.stdout, process.stderr, family, end)

    def close(self) -> None:
        self._home.cleanup()
