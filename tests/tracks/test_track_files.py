from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_bench.errors import InputError
from bci_bench.evaluation.request import choose_subjects, describe_subjects
from bci_bench.names import natural_key
from bci_bench.tracks.catalog import built_in_tracks, load_track, parse_track
from bci_bench.tracks.published import parse_published, published_rows
from tests.support import FILES, track_text

TEXT = track_text(data=FILES).replace("A test", "Étude à Graz")
PUBLISHED = 'contributor,method,standing,mean,s1,s2\nZoë,"CSP, LDA",entry,0.5,0.4,\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_files_as_people_save_them(encoding):
    typed = TEXT.replace('["1"]', "[1]").replace('["2"]', '"02"').replace("\n", "\r\n")
    assert parse_track(typed.encode(encoding), "t") == parse_track(TEXT.encode(), "t")
    saved = "Contributor;Method;Standing;Mean;S1;S2\r\nZoë;CSP, LDA;Entry;0,5;0,4;\r\n;;;;;\r\n"
    [row] = parse_published(saved.encode(encoding), "p", ())
    assert (row.name, row.mean, row.subjects) == ("Zoë: CSP, LDA", 0.5, {"1": 0.4})


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("pattern", "patern", "data.patern: unknown key. Did you mean 'pattern'?"),
        ("[split]", "[spilt]", "Did you mean 'split'?"),
        ('"holdout"', '"hold-out"', "Did you mean 'holdout'?"),
        ('"files"', '"file"', "Did you mean 'files'?"),
        ("{subject}", "{subj}", "Did you mean 'subject'?"),
        ('"kappa"', '"auroc"', "such as at = 4, or use kappa or accuracy"),
        ("[split]", "[limits]\nsecond = 1\n[split]", "Did you mean 'seconds'?"),
        ("[split]", "[limits]\nmemory = 0\n[split]", "limits.memory: Input should be greater"),
        ('test = ["2"]', 'test = ["1"]', "both train and test"),
        ("[-1, 4]", "[4, -1]", "start must come before"),
        ("[-1, 4]", "[-1000, 4000]", "in seconds"),
        ("[-1, 4]", "[nan, 4]", "finite"),
        ('right = "right"', 'right = "left"', "same annotation"),
        ('"cued"', "“cued”", "straight double quotes"),
    ],
)
def test_a_mistake_is_named(right, wrong, words):
    with pytest.raises(InputError) as refusal:
        parse_track(TEXT.replace(right, wrong).encode(), "t")
    assert words in str(refusal.value)


@pytest.mark.parametrize(("title", "encoding"), [("Данные", "cp1251"), ("脑电图", "gbk")])
def test_an_encoding_that_could_only_be_guessed_is_refused(title, encoding):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        parse_track(track_text().replace("A test", title).encode(encoding), "t")


def test_a_mistyped_track_gets_the_nearest_name_and_a_huge_file_is_not_read(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'physionet-mi'"):
        load_track("physionet_mi")
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(2**32)
    with pytest.raises(InputError, match="limit of 1 MB"):
        load_track(str(tmp_path / "huge.toml"))


def mutations(text):
    pieces = st.text("[]{}\"'=,.;\n\\0a-é\0", max_size=4) | st.sampled_from(
        ["1e999", "true", "[[1]]"]
    )
    return st.builds(
        lambda at, drop, new: (text[:at] + new + text[at + drop :]).encode(),
        st.integers(0, len(text)),
        st.integers(0, 9),
        pieces,
    ) | st.binary(max_size=30)


@given(mutations(TEXT), mutations(PUBLISHED))
def test_any_file_is_read_or_refused_with_a_message(track, published):
    with suppress(InputError):
        assert len(parse_track(track, "t").outputs) >= 2
    with suppress(InputError):
        assert all(-1 <= row.mean <= 1 for row in parse_published(published, "p", ()))


def test_built_in_tracks_load_and_their_published_means_fit_their_parts():
    rows = [row for name in built_in_tracks() for row in published_rows(load_track(name))]
    assert len(rows) >= 36
    for row in rows:
        if parts := list((row.subjects or row.events).values()):
            assert sum(parts) / len(parts) == pytest.approx(row.mean, abs=0.011), row.name


def test_the_order_of_outputs_changes_the_fingerprint_and_the_title_does_not(tmp_path):
    def fingerprint(text):
        (tmp_path / "t.toml").write_text(text, encoding="utf-8")
        return load_track(str(tmp_path / "t.toml")).fingerprint

    swapped = track_text(data=FILES, outputs='right = "right"\nleft = "left"')
    assert fingerprint(TEXT) == fingerprint(track_text(data=FILES)) != fingerprint(swapped)


def test_subjects_sort_naturally_and_lists_of_them_round_trip():
    available = sorted(["10", "2", "1", "3", "P10", "P9"], key=natural_key)
    assert available == ["1", "2", "3", "10", "P9", "P10"]
    assert choose_subjects("P9, 010,1-2", available, "t") == ["1", "2", "10", "P9"]
    assert describe_subjects(available) == "1-3,10,P9,P10"
    for wrong in ("4", "3-1", "1-999999999", ",", "1;2"):
        with pytest.raises(InputError):
            choose_subjects(wrong, available, "t")


def test_title_lines_may_stand_above_the_published_rows():
    titled = f'Results, as published; "draft\n\nsep=,\n{PUBLISHED}'
    assert parse_published(titled.encode(), "p", ()) == parse_published(PUBLISHED.encode(), "p", ())
    with pytest.raises(InputError, match="p, line 5: mean is 'x'"):
        parse_published(titled.replace("0.5", "x").encode(), "p", ())


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"outputs": 'left = ["a", "b"]\nright = ["b"]'}, "same annotation"),
        ({"outputs": 'left = []\nright = "b"'}, "empty"),
        ({"data": f'{FILES}\nlabels = "y.mat"'}, "same file for every subject"),
        ({"data": f'{FILES}\nlabels = "{{subject}}{{run}}.mat"'}, "which pattern lacks"),
        ({"data": 'source = "kaggle"', "kind": "events", "outputs": "a = [1, 2]"}, "not a list"),
    ],
)
def test_lists_of_annotations_and_labels_must_be_coherent(parts, words):
    with pytest.raises(InputError, match=words):
        parse_track(track_text(**parts).encode(), "t")


def test_the_keys_of_a_contest_leave_the_scores_current(tmp_path):
    def loaded(top="", tables=""):
        (tmp_path / "t.toml").write_text(f"{top}\n{TEXT}\n{tables}", encoding="utf-8")
        return load_track(str(tmp_path / "t.toml"))

    plain, contest = loaded(), loaded('hidden = true\nentrants = "in"', "[limits]\nseconds = 9")
    assert contest.fingerprint == plain.fingerprint
    assert (plain.shows_source, plain.entrants_folder, plain.limits.given) == (True, None, {})
    assert (contest.shows_source, contest.entrants_folder) == (False, tmp_path / "in")
    assert contest.limits.given == {"seconds": 9}
    assert loaded("hidden = true\nshow_source = true").shows_source
    assert not loaded("show_source = false").shows_source
