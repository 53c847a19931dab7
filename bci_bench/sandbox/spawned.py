"""A worker that is a new Python. It imports as the fork server would, so its answers are alike."""

import gc
import sys
from contextlib import redirect_stdout
from pathlib import Path

from bci_bench.sandbox import preload, worker

if __name__ == "__main__":
    gc.disable()
    with redirect_stdout(sys.stderr):
        preload.import_trusted(Path(sys.argv[1]).read_text("utf-8").split())
    gc.freeze()
    gc.enable()
    worker.main()
