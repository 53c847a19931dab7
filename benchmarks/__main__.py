import argparse
import importlib
import tempfile
from pathlib import Path

PARTS = (
    "against_moabb",
    "three_pipelines",
    "commands",
    "in_process",
    "scaling",
    "grasp_and_lift",
    "live",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Run on an idle machine.")
parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; default: all")
parser.add_argument("--folder", type=Path, help="keeps the simulated files (8 GB) for another run")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(PARTS):
    parser.error(f"there is no part {min(unknown)}; choose from {', '.join(PARTS)}")

with tempfile.TemporaryDirectory() as temporary:
    folder = (arguments.folder or Path(temporary)).resolve() / "bci-bench-benchmarks"
    folder.mkdir(parents=True, exist_ok=True)
    print("| what | measured | ratio |\n|---|---|---:|", flush=True)
    for part in arguments.parts or PARTS:
        importlib.import_module(f"benchmarks.{part}").run(folder)
