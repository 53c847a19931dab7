"""What the first board, a slow import and the lack of a sandbox or of fork cost."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bci_bench.sandbox.launcher import NO_FORK_VARIABLE, NO_SANDBOX_VARIABLE
from bci_bench.sandbox.submission import find_submission
from benchmarks.against_moabb import MOABB, show_rounds, simulated_2a
from benchmarks.measure import Cost, bci_bench, measure, show

IMPORT = (
    "from bci_bench.torchaudio_fallback import allow_plain_torchaudio as allow\n"
    "allow()\nimport braindecode"
)


def _first_board(folder: Path) -> Iterator[tuple[str, Cost, Cost]]:
    results = folder / "first"
    shutil.rmtree(results, ignore_errors=True)
    baseline = measure(MOABB, simulated_2a(folder), "csp", folder=folder)
    first = bci_bench("run", "demo-quick", "--results", results, folder=folder)
    yield "the first board, in B", first, baseline


def run(folder: Path) -> None:
    show_rounds(partial(_first_board, folder))

    def check(name: str, **variables: str):
        return measure("-m", "bci_bench", "check", name, folder=folder, **variables)

    source = find_submission("riemann_tangent").read_text()
    (folder / "light.py").write_text(source)
    (folder / "heavy.py").write_text(f"{source}\nimport braindecode\n")
    measure("-c", IMPORT, folder=folder)  # so that the disk's cache is as warm for all
    once, light, heavy = measure("-c", IMPORT, folder=folder), check("light.py"), check("heavy.py")
    figures = f"{heavy.seconds:.1f} s against {light.seconds:.1f} s; one takes {once.seconds:.1f} s"
    show(
        "imports of braindecode in a check", figures, (heavy.seconds - light.seconds) / once.seconds
    )

    for name in ("bandpower_lda", "riemann_tangent"):
        inside = check(name).cpu_seconds
        for variable in (NO_SANDBOX_VARIABLE, NO_FORK_VARIABLE):
            outside = check(name, **{variable: "1"}).cpu_seconds
            figures = f"{outside:.1f} s against {inside:.1f} s of CPU"
            show(f"check {name} with {variable}=1", figures, outside / inside)
