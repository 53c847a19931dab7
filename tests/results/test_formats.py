"""Each format-N holds a result on simulated data, as that version wrote it. Never edit one."""

import json
from pathlib import Path

import numpy as np
import pytest

from bci_bench.results.model import FORMAT_VERSION
from bci_bench.results.store import load_result
from bci_bench.scoring.metrics import KAPPA


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_result_of_every_format_opens_whole(version, cued_subject):
    folder = Path(__file__).with_name(f"format-{version}")
    written, result = json.loads((folder / "1.json").read_text()), load_result(folder, "1")
    assert result.headline == written["splits"][0]["metrics"]
    assert result.submission.source == written["submission"]["source"]
    assert result.provenance.model_dump(mode="json").items() >= written["provenance"].items()
    guesses = result.array("test", "guesses")
    if version < 3:
        labels = result.array("test", "labels")
    else:  # it holds no label, and was made on this simulated subject
        labels = np.concatenate([r.labels for r in cued_subject.recordings if r.session == "2"])
    assert KAPPA.course(guesses, labels, 2).max() == result.headline["kappa_all_trials"]
