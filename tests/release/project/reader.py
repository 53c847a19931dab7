"""Prints the peak kappa of a stored session pair, from its scores and from its time course."""

from pathlib import Path

from bci_bench.results.store import load_result

result = load_result(Path("stored-by-release/days/stored/mine"), "1")
print(result.headline["kappa"], result.array("1>2", "kappa").max())
