"""Counting the versions of a row that a test set has scored."""

import shutil

from bci_bench.files import hash_file, hash_values
from bci_bench.referee.verdict import Verdict
from bci_bench.workspace.attempts import count_versions, note_version
from tests.organising.cup import FILES, record, write_track
from tests.report.factory import Factory
from tests.support import load_subject


def test_versions_count_across_tracks_that_share_test_signal_and_merge_by_copying(tmp_path):
    record(tmp_path)
    template = Factory(tmp_path / "arrays", "demo-cued", 1).result("ann", "1")

    def score(track, code, results="results", status="ok"):
        result, folder = template.model_copy(deep=True), tmp_path / results / track.name
        result.submission.sha256, result.verdict = hash_values(code), Verdict(status=status)
        result.provenance.track_sha256 = track.fingerprint
        used = [tmp_path / f"rec/day{day}_raw.fif" for day in track.split.train + track.split.test]
        result.provenance.data_files = {path.name: hash_file(path) for path in used}
        note_version(folder, result, load_subject(track), track)
        return count_versions(folder, {"ann": {"1": result}})["ann"]

    public, final = write_track(tmp_path, "public"), write_track(tmp_path, "final", test="3")
    assert [score(public, code) for code in "aabca"] == [1, 1, 2, 3, 3]
    assert score(public, "broken", status="crashed") == 3
    assert score(final, "c") == 1
    assert score(write_track(tmp_path, "shorter", window=(0, 2)), "d") == 4
    assert score(write_track(tmp_path, "fewer", data=f'{FILES}\nexclude = ["Cz"]'), "e") == 5
    assert score(write_track(tmp_path, "both", test='2", "3'), "f") == 6
    assert score(final, "c") == 2

    assert score(public, "elsewhere", results="theirs") == 1
    shutil.copytree(tmp_path / "theirs", tmp_path / "results", dirs_exist_ok=True)
    assert score(public, "a") == 7
