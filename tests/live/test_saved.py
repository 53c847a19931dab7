"""`fit` and `load`: the file stands alone, is the audited decoder, and checks what it is given."""

import json
import pickle
import shutil
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bci_bench import load
from bci_bench.errors import InputError
from bci_bench.live.file import read_description
from bci_bench.sandbox.submission import find_submission
from tests.live.probe import CHANNELS, PROBE, expected, noise
from tests.support import evaluator_for, judge

SIGNAL = noise(3)


def fit(project, name, *options, code=0):
    arguments = "--track", "small.toml", "--folds", "2", "--out", "a.decoder", *options
    return project.call("fit", name, *arguments, code=code), project.folder / "a.decoder"


def altered(path, folder, member, change):
    copy = folder / "altered.decoder"
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return copy


def redescribed(path, folder, **fields):
    changed = altered(
        path, folder, "description.json", lambda t: json.dumps(json.loads(t) | fields)
    )
    return changed.rename(folder / "redescribed.decoder")


@pytest.mark.parametrize("name", ["bandpower_lda", "moabb_csp"])
def test_a_loaded_decoder_gives_the_audited_answers(project, cued_track, cued_subject, name):
    with evaluator_for(find_submission(name), cued_track) as evaluator:
        audited = judge(evaluator, cued_subject).answers
    decoder = load(fit(project, name)[1], cued_subject.ch_names)
    assert decoder.task == cued_subject.without_eog().task(cued_track)
    assert not decoder.description.has_bytecode
    for run, answers in zip(cued_subject.recordings[2:], audited, strict=True):
        decoder.start_run()
        assert_allclose(decoder.predict(run.signal, run.cues), answers, atol=1e-9)


def test_the_description_holds_what_it_was_made_of(probe_file, project):
    about = json.loads(project.call("live", probe_file, "--describe"))
    assert (about["format_version"], about["verdict"]) == (1, "ok")
    assert about["packages"]["numpy"] == np.__version__ and "proved" in about["backing"]
    assert 7 < about["microvolts"] < 10  # white noise of 10, within 1-40 of 50 Hz
    assert about["task"]["ch_names"] == list(CHANNELS) and "20 trials" in about["trained_on"]


def test_all_trains_on_the_test_runs_too(project):
    project.record(subjects=(1,))
    project.write("submissions/probe.py", PROBE.replace("runs), 0", "runs), len(runs)"))
    for options, n_runs in (((), 1), (("--all",), 2)):
        scores = load(fit(project, "probe", *options)[1]).predict(np.zeros((3, 1)))
        assert scores[0, 1] == 10_000 * n_runs


def test_other_subjects_train_first(project):
    source = PROBE.replace("runs), 0", 'runs), int("".join(run.subject for run in runs))')
    project.record()
    project.write("submissions/probe.py", f"{source}OTHER_SUBJECTS = True\n")
    decoder = load(fit(project, "probe")[1])
    assert decoder.predict(np.zeros((3, 1)))[0, 1] == 21 * 10_000
    assert decoder.description.others == ["2"]


def test_a_decoder_that_looks_ahead_is_not_saved(project):
    project.write(
        "submissions/peek.py", PROBE.replace("signal[2] +", "signal[2].mean() + 0 * sums +")
    )
    printed, path = fit(project, "peek", code=1)
    assert "looks_ahead" in printed and not path.exists()


def test_a_folder_goes_along_with_its_modules_weights_and_globals(project):
    source = PROBE.replace("class Probe", "import helper\nLEARNT = []\nclass Probe")
    source = source.replace("self.n_trials, self.told =", "LEARNT.append(5); _, self.told =")
    source = source.replace("signal[2] +", "signal[2] + helper.weight() + LEARNT[0] +")
    helper = "import pathlib\nweight = lambda: int(pathlib.Path(__file__).with_name('w')"
    helper += ".read_text())"
    project.record(subjects=(1,))
    for name, text in {"submission.py": source, "helper.py": helper, "w": "30"}.items():
        project.write(f"submissions/kit/{name}", text)
    path = fit(project, "kit")[1]
    shutil.rmtree(project.folder / "submissions")
    assert_allclose(load(path).predict(SIGNAL), expected(SIGNAL) + np.array([0, 35]))
    assert read_description(path).has_bytecode


def test_a_decoder_that_cannot_be_pickled_is_refused_and_an_earlier_file_kept(project, probe_file):
    source = PROBE.replace("self.n_trials,", "self.rest = (run for run in runs); self.n_trials,")
    project.write("submissions/probe.py", source)
    shutil.copy(probe_file, project.folder / "a.decoder")
    printed, path = fit(project, "probe", code=2)
    assert "pickled" in printed and path.read_bytes() == probe_file.read_bytes()


def test_fit_overwrites_nothing_but_a_decoder_and_takes_one_subject(project):
    assert "one subject" in fit(project, "lateral", "--subjects", "1-2", code=2)[0]
    project.write("a.decoder", "my notes")
    assert fit(project, "lateral", code=2)[1].read_text() == "my notes"


def test_other_answers_are_refused_with_the_versions_that_differ(probe_file, tmp_path):
    packages = read_description(probe_file).packages | {"numpy": "1.0"}
    older = redescribed(probe_file, tmp_path, packages=packages)
    assert_array_equal(load(older).predict(SIGNAL), expected(SIGNAL))
    main = "code/submission/probe.py"
    for new, cause in ((b"np.cumsum(1.01 * ", "other answers"), (b"np.gone(", "AttributeError")):
        changed = altered(older, tmp_path, main, lambda t, new=new: t.replace(b"np.cumsum(", new))
        with pytest.raises(InputError, match=f"{cause}.*numpy 1.0 .*bci-bench fit probe"):
            load(changed)


def test_bytecode_of_another_python_is_never_run(probe_file, tmp_path):
    packages = read_description(probe_file).packages | {"python": "3.4.0"}
    load(redescribed(probe_file, tmp_path, packages=packages))
    with pytest.raises(InputError, match=r"python 3\.4\.0"):
        load(redescribed(probe_file, tmp_path, packages=packages, has_bytecode=True))


def test_the_description_opens_when_the_decoder_does_not(probe_file, tmp_path):
    later = redescribed(probe_file, tmp_path, format_version=2, news="more")
    broken = altered(probe_file, tmp_path, "decoder.pickle", lambda _: pickle.dumps(None))
    for path, cure in ((later, "Upgrade"), (broken, "Fit it again")):
        assert read_description(path).name == "probe"
        with pytest.raises(InputError, match=cure):
            load(path)


def test_a_file_that_is_no_decoder_is_refused(probe_file, tmp_path):
    (tmp_path / "half").write_bytes(probe_file.read_bytes()[:5000])
    for name, cause in (("half", "damaged"), ("absent", "Cannot read")):
        with pytest.raises(InputError, match=cause):
            load(tmp_path / name)


def test_load_takes_other_channels_and_units(probe_file):
    decoder = load(probe_file, ["C4", "Pz", "cz", "C3"], 100, unit="V")
    assert_array_equal(decoder.predict(SIGNAL[[2, 0, 1, 0]] / 1e6), expected(SIGNAL))
    for wrong in ({"sfreq": 250}, {"ch_names": ["C3", "Cz"]}, {"unit": "ohm"}):
        with pytest.raises(InputError):
            load(probe_file, **wrong)
    with pytest.raises(InputError, match="could be C3"):
        load(probe_file, ["C3-A1", "C3-A2", "Cz", "C4"])


@pytest.mark.parametrize(("scale", "unit"), [(1e-6, "V"), (1e-3, "mV"), (1e3, "nV")])
def test_a_wrong_unit_is_refused_within_a_second_and_for_good(probe_file, scale, unit):
    decoder = load(probe_file)
    decoder.predict(SIGNAL[:, :99] * scale)
    for _ in range(2):
        with pytest.raises(InputError, match=f'unit="{unit}"'):
            decoder.predict(SIGNAL[:, 99:100] * scale)
    assert load(probe_file, any_size=True).predict(SIGNAL * scale).shape == (300, 2)


@pytest.mark.parametrize("scale", [0.05, 20])
def test_another_day_s_size_is_taken(probe, scale):
    assert probe.predict(SIGNAL * scale).shape == (300, 2)


def test_what_is_refused_leaves_the_decoder_as_it_was(probe):
    first = probe.predict(SIGNAL[:, :150])
    for signal, cues in ((SIGNAL * np.nan, ()), (SIGNAL.T, ()), (SIGNAL, [300]), (SIGNAL, [0.5])):
        with pytest.raises(InputError):
            probe.predict(signal, cues)
    with pytest.raises(InputError):
        probe.feedback("left")
    second = probe.predict(SIGNAL[:, 150:], [3])
    assert_array_equal(np.vstack([first, second]), expected(SIGNAL, cues=[153]))


@pytest.mark.parametrize("command", ["fit", "live"])
def test_help_says_that_code_runs(project, command):
    assert "no sandbox" in " ".join(project.call(command, "--help").split())
