"""What the hosts of MOABB's P300 and SSVEP sets serve for subject 1, simulated.

The first channel has a pulse `PULSE_AT` seconds after each flash or start of a flicker. Its height
is `STEP` for the first of the track's outputs, twice that for the second, and so on.
"""

from itertools import count

import numpy as np

from tests import file_formats as form
from tests.file_formats import cells, mat, zipped
from tests.moabb_hosts import STEP, THREE, figshare, module, trials, trigger, within

PULSE_AT = 0.3
HOSTS = {}
_seeds = count(10_000)


def serves(*names):
    return lambda function: HOSTS.update(dict.fromkeys(names, function)) or function


def pulsed(n_channels, sfreq, cues, labels, after=2):
    rng = np.random.default_rng(next(_seeds))
    signal = 5 * rng.standard_normal((n_channels, cues[-1] + after * sfreq))
    signal[0, cues + round(PULSE_AT * sfreq)] += STEP * (labels + 1)
    return signal


def oddball(n_channels, sfreq, n_rounds=10, apart=0.25, first=2):
    """The signal, the cues and the labels. One of each six flashes is a target."""
    rng = np.random.default_rng(next(_seeds))
    labels = np.concatenate([rng.permutation(6) == 0 for _ in range(n_rounds)]).astype(int)
    cues = np.round((first + apart * np.arange(len(labels))) * sfreq).astype(int)
    return pulsed(n_channels, sfreq, cues, labels), cues, labels


def table(n_channels, sfreq, *columns, **how):
    """Time, the channels, and a column for each pair of codes: a non-target's and a target's."""
    signal, cues, labels = oddball(n_channels, sfreq, **how)
    marks = [zip(cues, np.array(codes)[labels], strict=True) for codes in columns]
    lines = [trigger(signal.shape[1], each) for each in marks]
    return np.vstack([np.arange(signal.shape[1]) / sfreq, signal, *lines]).T


@serves("BI2012")
def a_column_for_flashes_and_one_for_targets():
    files = {"subject_01/training.mat": mat(training=table(17, 128, (1, 1), (0, 1)))}
    return {"/record/2649069/files/subject_01.zip": zipped(files)}


@serves("BI2013a")
def a_zip_for_each_day_in_microvolts():
    meta = "runs: [{experimental_condition: nonadaptive, type: training, filename: run_3.gdf}]"
    files = {}
    for day in range(1, 9):
        content = mat(data=table(16, 512, (33286, 33285), n_rounds=6)[:, 1:])
        members = {f"Session{day}/run_3.mat": content, "meta.yml": meta}
        files[f"subject01_session0{day}.zip"] = zipped(within(f"subject01_session0{day}", members))
    return within("/record/2669187/files", files)


@serves("BI2014a")
def one_file_in_a_zip():
    files = {"subject_01.mat": mat(samples=table(16, 512, (1, 2)))}
    return {"/record/3266223/files/subject_01.zip": zipped(files)}


@serves("BI2014b")
def two_players_side_by_side():
    files = {"group_01_sujet_01.mat": mat(samples=table(64, 512, (1, 2)).astype("f4"))}
    return {"/record/3267302/files/group_01_mat.zip": zipped(files)}


@serves("BI2015a")
def three_sessions_in_a_folder_with_a_mangled_name():
    days = {day: table(32, 512, (1, 1), (0, 1), n_rounds=6).astype("f4") for day in (1, 2, 3)}
    files = {f"subject_01_session_0{day}.mat": mat(DATA=rows) for day, rows in days.items()}
    return {"/record/3266930/files/subject_01_mat.zip": zipped(files)}


@serves("BI2015b")
def codes_in_two_ranges():
    runs = {run: table(64, 512, (23, 64), n_rounds=3).astype("f4") for run in (1, 2, 3, 4)}
    files = {f"group_01_s{run}.mat": mat(mat_data=rows) for run, rows in runs.items()}
    return {"/record/3268762/files/group_01_mat.zip": zipped(files)}


@serves("Cattan2019_VR")
def repetitions_that_moabb_cuts_apart():
    files = {}
    for screen in ("VR", "PC"):
        rounds = [table(16, 512, (1, 1), (0, 1), (1, 0), n_rounds=2, first=1) for _ in range(5)]
        edges = np.zeros((5 * len(rounds[0]), 2))
        edges[0, 0] = edges[len(rounds[0]) - 1 :: len(rounds[0]), 1] = 1
        files[f"subject_01_{screen}.mat"] = mat(data=np.c_[np.vstack(rounds), edges])
    return within("/record/2605205/files", files)


@serves("EPFLP300")
def flashes_timed_by_the_clock():
    files = {}
    for day in (1, 2):
        signal, cues, labels = oddball(34, 2048, 6, first=819 / 2048)
        signal[32:] = 0
        times = [(2006, 3, day, 10, 0, 0.25 * flash) for flash in range(len(cues))]
        padded = np.c_[signal, np.zeros((34, 100))].astype("f4")
        content = mat(data=padded, stimuli=2 + 3 * labels, events=times, target=5)
        files[f"subject1/session{day}/eeg_20060301100{day}_epochs.mat"] = content
    return {module("epfl").EPFLP300_URL + "subject1.zip": zipped(files)}


def santa_lucia(n_channels, gain=1):
    signal, cues, labels = oddball(n_channels, 256)
    names = module("zuo2025")._CH_NAMES[:n_channels]
    return {
        "X": gain * signal.T,
        "y": trigger(signal.shape[1], zip(cues, labels + 1, strict=True), 32),
        "y_stim": trigger(signal.shape[1], zip(cues, np.arange(60) % 12 + 1, strict=True), 32),
        **{"age": "56", "gender": "male", "ALSfrs": "13", "onsetALS": "spinal"},
        "channels": cells(names),
        "classes": cells(["NonTarget", "Target"]),
        "classes_stim": cells([f"{line}{n}" for line in ("Col", "Row") for n in range(1, 7)]),
    }


@serves("BNCI2014_008")
def one_run_with_its_flash_codes():
    return {"/~bci/database/008-2014/A01.mat": mat(data=santa_lucia(8))}


@serves("BNCI2014_009")
def three_runs_in_tenths_of_a_microvolt():
    runs = [santa_lucia(16, gain=10) for _ in range(3)]
    return {"/~bci/database/009-2014/A01S.mat": mat(data=cells(runs))}


def guger(subject, lit):
    """Two letters of two repetitions. `lit` says which symbols each flash lights."""
    rng, runs = np.random.default_rng(subject), {}
    for name in ("train", "test"):
        flashes = np.concatenate([rng.permutation(len(lit)) for _ in range(4)])
        letters = np.arange(len(flashes)) // (2 * len(lit))
        labels = lit[flashes, np.array([7, 30])[letters]].astype(int)
        cues = 2400 + 20 * np.arange(len(flashes)) + 956 * letters
        signal = pulsed(8, 256, cues, labels)
        signal[:, :700] += 30_000 * np.exp(-np.arange(700) / 100)
        marks = (zip(cues, codes, strict=True) for codes in (flashes + 1, labels))
        lines = [trigger(signal.shape[1], each, 4) for each in marks]
        runs[name] = np.vstack([np.arange(signal.shape[1]) / 256, signal, *lines])
    return {f"/~bci/database/003-2015/s{subject}.mat": mat(**{f"s{subject}": runs})}


@serves("Lee2019_ERP", "Lee2019_SSVEP")
def openbmi():
    def run(cues, labels, codes, classes):
        signal = pulsed(3, 100, cues, labels, after=5)
        content = {"x": signal.T, "t": cues, "y_dec": np.array(codes)[labels], "fs": 100}
        content["class"] = np.array([[str(n), name] for n, name in enumerate(classes, 1)], object)
        return content | {"chan": cells(THREE), "EMG": signal[1:].T, "EMG_index": cells("ab")}

    files, flashes = {}, (*oddball(1, 100)[1:], (2, 1), ("target", "nontarget"))
    gazes = 300 + 600 * np.arange(20), np.arange(20) % 4, (4, 3, 2, 1)
    for day in (1, 2):
        stem = f"{module('Lee2019').Lee2019_URL}session{day}/s1/sess0{day}_subj01_EEG"
        files[f"{stem}_ERP.mat"] = mat(EEG_ERP_train=run(*flashes), EEG_ERP_test=run(*flashes))
        files[f"{stem}_SSVEP.mat"] = mat(
            EEG_SSVEP_train=run(*gazes, ("up", "left", "right", "down"))
        )
    return files


def freiburg(stem, marks_of):
    signal, cues, labels = oddball(9, 1000, 6, first=3)
    names = (*THREE, "EOGvu", "x_EMGl", "x_GSR", "x_Respi", "x_Pulse", "x_Optic")
    marks = [mark for cue, label in zip(cues, labels, strict=True) for mark in marks_of(cue, label)]
    return form.brainvision(stem, signal, names, 1000, marks)


@serves("Huebner2017", "Huebner2018")
def flashes_timed_by_a_light_sensor():
    def marks_of(cue, label):  # 21 opens a flash, 105 is a target, and 500 the sensor
        return [(cue - 30, 21), (cue - 20, 105 if label else 5), (cue, 500), (cue + 100, 10)]

    files = {}
    for block in (1, 2):
        files |= freiburg(f"matrixSpeller_Block{block}_Run1", marks_of)
    content = zipped(within("subject01", files))
    return {f"/record/{record}/files/subject01.zip": content for record in (5831826, 5831879)}


@serves("Sosulski2019")
def zips_in_a_zip_without_a_name():
    files = {}
    for trial in (1, 2):
        stem = f"Oddball_Run_2_Trial_00{trial}_SOA_0.250"
        files |= freiburg(stem, lambda cue, label: [(cue, 21 if label else 1)])
    return {"/dnb/download/154576": zipped({"subject1.zip": zipped(within("subject1", files))})}


@serves("MAMEM1", "MAMEM2")
def rates_told_by_a_light_sensor_or_by_labels():
    def run():
        labels = np.array([2, 0, 4, 1, 3])
        cues = 300 + 1400 * np.arange(5)
        signal = np.r_[pulsed(256, 250, cues, labels, after=6), np.zeros((1, cues[-1] + 1500))]
        # The sensor marks each change of the light; MOABB's table expects these intervals.
        intervals = np.array([75, 66, 58, 51, 42])[labels]
        times = np.concatenate(4 * cues[:, None] + intervals[:, None] * np.arange(40))
        marks = np.array([["DIN1", time, 1, time // 4] for time in times.tolist()], object).T
        return mat(eeg=signal.astype("f4"), DIN_1=marks, labels=labels + 1)

    runs = [run() for _ in range(5)]
    first = {f"S001{letter}.mat": content for letter, content in zip("ab", runs, strict=False)}
    second = {f"T001{letter}.mat": content for letter, content in zip("abcde", runs, strict=True)}
    return figshare(2068677, first) | figshare(3153409, second)


@serves("Nakanishi2015")
def trials_by_class_with_the_flicker_at_the_39th_sample():
    ranks = np.array([0, 4, 8, 1, 5, 9, 2, 6, 10, 3, 7, 11])  # of the file's rates
    signal = trials(8, 1114, ranks.repeat(15), 38 + round(PULSE_AT * 256))
    content = mat(eeg=signal.reshape(12, 15, 8, 1114).transpose(0, 2, 3, 1))
    return {module("ssvep_nakanishi").NAKAHISHI_URL + "s1.mat": content}
