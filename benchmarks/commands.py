"""What a slow import and the lack of a sandbox cost, and the whole demo."""

import shutil
from pathlib import Path

from bci_bench.sandbox.submission import find_submission
from benchmarks.measure import bci_bench, measure, show

IMPORT = (
    "from bci_bench.torchaudio_fallback import allow_plain_torchaudio as allow\n"
    "allow()\nimport braindecode"
)


def run(folder: Path) -> None:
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
        inside, outside = check(name), check(name, BCI_BENCH_NO_SANDBOX="1")
        figures = f"{outside.cpu_seconds:.1f} s against {inside.cpu_seconds:.1f} s of CPU"
        show(f"check {name} without the sandbox", figures, outside.cpu_seconds / inside.cpu_seconds)

    shutil.rmtree(folder / "results", ignore_errors=True)
    demo = bci_bench("run", folder=folder)
    figures = f"{demo.seconds:.0f} s, {demo.gigabytes:.2f} GB"
    show("the whole demo, and its busy cores", figures, demo.cpu_seconds / demo.seconds)
