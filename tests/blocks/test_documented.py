"""`help()` is enough for each block, and our own rows say whose test data shaped them."""

import inspect
import pkgutil
import re
from pathlib import Path

import pytest

from bci_bench import blocks
from bci_bench.sandbox.submission import read_submission
from bci_bench.tracks.catalog import built_in_tracks, load_track
from tests.blocks.shipped import SUBMISSIONS

ROOT = Path(__file__).parents[2]
TYPE_ALIASES = {"Averaging", "Band", "Measure", "Neighbours", "Scheme"}
PAGE = (ROOT / "docs/blocks.md").read_text("utf8")
BY_MODULE = PAGE.split("## For events, and for adapting")[1].split("\n## ")[0]
ROWS = re.findall(r"^\| (`.+`) \| `([a-z_.]+)` \|", BY_MODULE, re.M)
DOCUMENTED = [
    *(f":{name}" for name in blocks.__all__ if name not in TYPE_ALIASES),
    *(f".{module}:{name}" for names, module in ROWS for name in re.findall(r"\w+", names)),
    ".trained:Trained",
]


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_block_documents_each_parameter_and_its_result(name):
    if "trained" in name:
        pytest.importorskip("torch")
    block = pkgutil.resolve_name(f"bci_bench.blocks{name}")
    assert block.__doc__
    parts = re.split(r"^(\w+)\n-+\n", inspect.cleandoc(block.__doc__), flags=re.M)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    entries = re.findall(r"^\*?(\w[\w, ]*) : .+\n    \S", sections.get("Parameters", ""), re.M)
    described = [parameter for entry in entries for parameter in entry.split(", ")]
    assert described == list(inspect.signature(block).parameters)
    assert inspect.isclass(block) or "Returns" in sections


def test_every_built_in_track_on_data_that_shaped_a_design_is_named():
    tracks = {name: load_track(name) for name in built_in_tracks()}
    datasets = {name: getattr(track.data, "dataset", "") for name, track in tracks.items()}
    imagery = {name for name in datasets if datasets[name] == "PhysionetMI"} - {"physionet-events"}
    graz = {name for name in datasets if datasets[name] == "BNCI2014_004"}
    early_days = graz - {"bciciv-2b", "bciciv-2b-new-subjects", "bciciv-2b-stopping"}
    assert imagery
    assert early_days
    unnamed = set()
    for names, shaping in [
        (["adaptive_riemann", "adaptive_rhythms"], imagery | early_days),
        (["adaptive_riemann_labels", "commit_rhythms", "fixed_time"], imagery | early_days),
        (["pooled_riemann"], imagery | graz | {"bcicii-ia", "bcicii-iii"}),
        (["gaze", "gaze_commands"], imagery),
        (["eegnet", "shallow_convnet"], early_days),
        (["wavelet_bayes"], {"bcicii-iii"}),
        (["slow_gamma_lda"], {"bcicii-ia"}),
    ]:
        for name in names:
            submission = read_submission(SUBMISSIONS / f"{name}.py")
            entered = {track for track in shaping if submission.suits(**tracks[track].way.demands)}
            named = set(submission.tuned_on) & set(tracks)
            assert named <= entered, name
            unnamed |= {
                (name, track)
                for track in entered - named
                if not named & set(tracks[track].shares_test_with)
            }
    assert not unnamed
