"""What the hosts of MOABB's sets serve for one subject, simulated, by the path of each address.

In every trial the first channel has one pulse, `PULSE_AT` seconds after the class is first shown,
whose height spells the class. How each set's markers lie to that moment is written here by hand.
"""

import hashlib
import json
from importlib import import_module
from itertools import count

import mne_bids
import numpy as np

from tests import file_formats as form
from tests.file_formats import cells, mat, zipped

STEP = 200.0
PULSE_AT = {"BCIComp2020UpperLimb": 4.5, "Gao2026": 5.0, "Pressel2016": 3.0, "Kaneshiro2015": 0.32}
USUAL_PULSE = 1.0
SUBJECT = {"GuttmannFlury2025_MI": "2", "Kaya2018": "2"}  # their first has only one day
THREE = ("C3", "Cz", "C4")
HOSTS = {}
_seeds = count()


def serves(*names):
    return lambda function: HOSTS.update(dict.fromkeys(names, function)) or function


def module(name):
    return import_module(f"moabb.datasets.{name}")


def labels_of(n_classes, n_trials=None):
    """Every class comes twice or more, and not in turns."""
    n_trials = n_trials or max(6, 2 * n_classes)
    return np.roll(np.arange(n_trials) % n_classes, 1)[[1, 0, *range(2, n_trials)]]


def run(n_channels, sfreq, n_classes=2, apart=6, pulse_at=USUAL_PULSE):
    """The signal, the cues and the labels of a continuous run of whole seconds."""
    labels = labels_of(n_classes)
    cues = (4 + apart * np.arange(len(labels))) * sfreq
    size = n_channels, cues[-1] + (apart + 2) * sfreq
    signal = 5 * np.random.default_rng(next(_seeds)).standard_normal(size, "f4").astype(float)
    signal[0, cues + round(pulse_at * sfreq)] += STEP * (labels + 1)
    return signal, cues, labels


def trials(n_channels, n_samples, labels, pulse):
    """(n_trials, n_channels, n_samples), with the pulse at that sample."""
    size = len(labels), n_channels, n_samples
    signal = 5 * np.random.default_rng(next(_seeds)).standard_normal(size, "f4")
    signal[:, 0, pulse] += STEP * (np.asarray(labels) + 1)
    return signal


def marked(codes, names=THREE, late=0, sfreq=100, **how):
    """A format's arguments. The marks come `late` seconds after the cue."""
    signal, cues, labels = run(len(names), sfreq, len(codes), **how)
    marks = [(cue + late * sfreq, codes[k]) for cue, k in zip(cues, labels, strict=True)]
    return signal, names, sfreq, marks


def trigger(n_samples, marks, width=1):
    codes = np.zeros(n_samples)
    for sample, code in marks:
        codes[sample : sample + width] = code
    return codes


def within(folder, files):
    return {f"{folder}/{name}": content for name, content in files.items()}


def figshare(article, files):
    entries = [
        {"id": article + number, "name": name, "supplied_md5": hashlib.md5(content).hexdigest()}
        | {"size": 42_000_000}
        for number, (name, content) in enumerate(files.items())
    ]
    served = {f"/files/{entry['id']}": files[entry["name"]] for entry in entries}
    for size in (100, 1000):
        for page, listed in ((1, entries), (2, [])):
            address = f"/v2/articles/{article}/files?page={page}&page_size={size}"
            served[address] = json.dumps(listed).encode()
    return served


def graz(n_channels, n_classes, early, n_runs, apart=7):
    runs = []
    for _ in range(n_runs):
        signal, cues, labels = run(n_channels, 100, n_classes, apart)
        marks = {"trial": cues[:, None] - early * 100 + 1, "y": labels[:, None] + 1}
        runs.append({"X": signal.T, "fs": 100, "classes": cells("abcde"[:n_classes]), **marks})
    return mat(data=cells(runs))


@serves("BNCI2014_002")
def graz_with_marks_at_the_trials_start():
    runs = {"T": 5, "E": 3}
    return {f"/~bci/database/002-2014/S01{k}.mat": graz(15, 2, 3, n) for k, n in runs.items()}


@serves("BNCI2015_001")
def graz_with_marks_at_the_cue():
    return {f"/~bci/database/001-2015/S01{day}.mat": graz(13, 2, 0, 1) for day in "AB"}


@serves("BNCI2003_004")
def berlin_in_tenths_of_a_microvolt():
    signal, cues, labels = run(118, 100)
    marks = {"pos": np.r_[cues, 50], "y": np.r_[labels + 1, np.nan]}
    content = mat(
        cnt=np.round(10 * signal.T).astype("i2"),
        mrk=marks | {"className": cells(["right", "foot"])},
        nfo={"fs": 100},
    )
    folder = "/competition/download/competition_iii/berlin/100Hz"
    return {f"{folder}/data_set_IVa_aa_mat.zip": zipped({"100Hz/data_set_IVa_aa.mat": content})}


@serves("BNCI2019_001")
def gdf_in_a_zip():
    names, codes = (*THREE, "eog-l", "eog-m", "eog-r"), [776, 777, 779, 925, 926]
    runs = {f"P01 Run {n}.gdf": form.gdf(*marked(codes, names)) for n in range(3, 14)}
    return {"/database/data-sets/001-2019/P01.zip": zipped(runs)}


@serves("Kumar2024")
def gdf_in_nested_folders():
    names, files = module("kumar2024")._EEG_CHANNELS, {}
    for day, mode in enumerate(["Offline", "Online", "Online"], start=1):
        folder = f"{mode}/GR/Subject_01_{mode}/Subject_01_Session_00{day}_{mode}"
        files[f"{folder}/r001.gdf"] = form.gdf(*marked([769, 770], names))
    return {module("kumar2024").ZENODO_URL: zipped(files)}


@serves("BNCI2020_001")
def self_paced_grasps():
    signal, _, _, marks = marked([503587, 503588], pulse_at=0)
    header = {"sample_rate": 100, "channels_labels": cells(THREE), "channels_eeg": [1, 2, 3]}
    events = dict(zip(("positions", "codes"), np.array(marks).T, strict=True))
    content = mat(header=header | {"channels_eog": []}, events=events, signal=signal)
    return {"/database/data-sets/001-2020/G01.mat": content}


@serves("BNCI2024_001")
def streams_with_time_stamps():
    rounds = {}
    for name in ("round01_paradigm", "round02_paradigm"):
        signal, _, _, marks = marked([100, 103, 104, 105, 109, 113, 114, 118, 119, 121])
        samples, codes = np.array(marks).T
        times = 50 + np.arange(signal.shape[1]) / 100
        rounds[name] = {"BrainVisionRDA_data": signal.T, "BrainVisionRDA_time": times}
        rounds[name] |= {"ParadigmMarker_data": codes, "ParadigmMarker_time": times[samples]}
    return {"/database/data-sets/001-2024/S01.mat": mat(**rounds)}


@serves("BNCI2025_001")
def eeglab_with_a_join():
    codes = [100 * s + 10 * r + d for d in (1, 2, 3, 4) for s in (1, 2) for r in (1, 2)]
    signal, names, sfreq, marks = marked(codes)
    marks.insert(1, (marks[0][0] + 450, "boundary"))
    files = form.eeglab("p001v2-trialblocks", signal, names, sfreq, marks)
    return {"/~bci/database/001-2025/p001.zip": zipped(files)}


@serves("GrosseWentrup2009")
def eeglab_in_two_downloads():
    return within("/record/1217449/files", form.eeglab("subject1", *marked([10, 20], apart=9)))


@serves("Chang2025")
def eeglab_in_a_shared_zip():
    days = [form.eeglab(f"S201/S201_MI{day}", *marked([1, 2, 3])) for day in (1, 2, 3)]
    return {"/files/57432889": zipped(days[0] | days[1] | days[2])}


@serves("AlexMI")
def fif():
    signal, names, sfreq, marks = marked([2, 3, 4])
    rows = np.vstack([signal, 1e6 * trigger(signal.shape[1], marks)])
    raw = form.raw_of(rows, [*names, "Stim"], sfreq)
    raw.set_channel_types({"Stim": "stim"}, on_unit_change="ignore")
    files = form.written(lambda folder: raw.save(folder / "a_raw.fif", verbose=False))
    return {"/record/806023/files/subject1.raw.fif": files["a_raw.fif"]}


@serves("Schirrmeister2017")
def edf_with_annotations():
    codes = ["right_hand", "left_hand", "rest", "feet"]
    address = module("schirrmeister2017").GIN_URL
    return {f"{address}/{part}/1.edf": form.edf(*marked(codes)) for part in ("train", "test")}


@serves("Liu2024")
def edf_whose_tables_are_fetched_while_loading():
    signal, names, sfreq, marks = marked([1, 2], (*THREE, "CPz", "HEOL", "HEOR"))
    codes = trigger(signal.shape[1], [(sample, 2) for sample, _ in marks])
    content = form.edf(signal, names, sfreq, trigger=("", codes))
    sites = "".join(f"{name}\t0.0{i}\t0\t0.09\n" for i, name in enumerate(THREE))
    events = "".join(f"{code}\t{stage}\n" for _, code in marks for stage in (1, 2, 3))
    return {
        "/files/38516654": zipped(
            {"edffile/sub-01/eeg/sub-01_task-motor-imagery_eeg.edf": content}
        ),
        "/files/38516078": f"name\tX\tY\tZ\n{sites}".encode(),
        "/files/38516084": f"trial_type\tvalue\n{events}".encode(),
    }


@serves("AguileraRodriguez2025")
def edf_one_day_and_xdf_the_next():
    loader, words = module("aguilera_rodriguez2025"), "avanzar retroceder derecha izquierda"
    signal, names, sfreq, marks = marked(list(loader._ANNOT_MAP), loader._CH_NAMES, sfreq=500)
    beeps = [(sample + 700, "OVTK_StimulationId_Beep") for sample, _ in marks]
    marks += [(sample + later, word) for sample, word in marks for later in (700, 1400)]
    game, _, _, turns = marked(words.split(), names, sfreq=500)
    return {
        loader._SUBJECT_URLS[1]: form.edf(signal, names, sfreq, marks + beeps),
        loader._SUBJECT_URLS_GAMIFIED[1]: form.xdf(game, 500, turns),
    }


@serves("Yang2025")
def bdf_in_nanovolts_with_its_events_apart():
    files = {}
    for day in (1, 2, 3):
        signal, names, sfreq, marks = marked([1, 2], apart=8)
        folder = f"WBCIC_SHU Motor Imagery dataset/sourcedata/2C dataset/sub-001/ses-0{day}/eeg"
        how = {"bdf": True, "unit": "nV", "reach": 5e6}
        files[f"{folder}/data.bdf"] = form.edf(1000 * signal, names, sfreq, **how)
        files[f"{folder}/evt.bdf"] = form.edf(0 * signal[:1], ["Empty"], sfreq, marks, bdf=True)
    return {"/files/51001884": zipped(files)}


def bdf_with_trigger(name, signal, names, sfreq, marks, gain=1):
    codes = name, trigger(signal.shape[1], marks, 2)
    return form.edf(gain * signal, names, sfreq, trigger=codes, bdf=True, reach=5000 * gain)


@serves("Nieto2022")
def bdf_fetched_session_by_session():
    files = {}
    for day in ("ses-01", "ses-02", "ses-03"):
        *recording, marks = marked([31, 32, 33, 34], ("A1", "A2", "A3"))
        path = f"/openneuro.org/ds003626/sub-01/{day}/eeg/sub-01_{day}_task-innerspeech_eeg.bdf"
        files[path] = bdf_with_trigger("Status", *recording, [(50, 22), *marks])
    return files


@serves("Gao2026")
def bdf_marked_after_the_picture(subject=1, absent=()):
    person = f"sub-{subject:02d}"
    files = {
        f"{person}/{day}/eeg/{person}_{day}_task-{task}_eeg.bdf": bdf_with_trigger(
            "Status", *marked([1, 2, 3], late=4, apart=10, pulse_at=5), gain=256
        )
        for day in ("ses-01", "ses-02")
        for task in ("AVI", "FVI", "OVI")
        if (day, task) not in absent
    }
    return {f"/files/{module('gao2026')._FIGSHARE_FILE_IDS[subject]}": zipped(files)}


@serves("GuttmannFlury2025_MI")
def bdf_in_a_folder_for_each_day():
    days = {f"Sess0{d}/MI02{d}.bdf": bdf_with_trigger("Trig", *marked([1, 2])) for d in (1, 2, 3)}
    return {"/records/18970793/files/S02.zip": zipped(days)}


@serves("Liu2025")
def brainvision_marked_after_the_cue():
    files = {}
    for day in ("pre", "post"):
        for number in (1, 2):
            stem = f"sub-01_ses-{day}_task-mi_run-0{number}_eeg"
            recording = form.brainvision(stem, *marked([3, 9], late=1, apart=8))
            files |= within(f"sub-01/ses-{day}/eeg", recording)
    return {"/records/18987384/files/sub-01.zip": zipped(files)}


@serves("Jeong2020")
def brainvision_with_a_run_for_each_task(subject=1, absent=()):
    files, tasks = {}, {"reaching": [11, 21, 31, 41, 51, 61], "multigrasp": [11], "twist": [91]}
    for day in (1, 2, 3):
        for task, codes in tasks.items():
            if (day, task) not in absent:
                files |= form.brainvision(f"session{day}_sub{subject}_{task}_MI", *marked(codes))
    record = module("jeong2020")._ZENODO_RECORDS[subject]
    return {f"/records/{record}/files/sub{subject}.zip": zipped(files)}


@serves("Ma2020")
def neuroscan_files_with_numbers_for_names():
    numbers = module("ma2020")._CNT_FILE_IDS[1]
    return {f"/api/access/datafile/{n}": form.cnt(*marked([1, 2])) for n in numbers}


@serves("Yi2025")
def neuroscan_files_in_one_zip():
    names = [f"FineMI/subject1/EEG/block{number}.cnt" for number in (1, 2)]
    return {"/files/42320127": zipped({name: form.cnt(*marked(range(1, 9))) for name in names})}


@serves("Tavakolan2017")
def bci2000_in_zips_in_a_zip(subject=1, first="P01Se01"):
    person, days = f"P{subject:02d}", {}
    for day in (1, 2, 3, 4):
        name = first if day == 1 else f"{person}Se0{day}"
        days[f"{person}_Se0{day}.zip"] = zipped({f"{name}.DAT": form.bci2000(*marked([1, 2, 3]))})
    return {f"/records/18967205/files/{person}.zip": zipped(days)}


def rar(members):
    """Only RAR's first bytes, and then a zip: the tests bring their own program to open it."""
    return b"Rar!" + zipped(members)


@serves("Zhang2017")
def bci2000_in_a_rar():
    files = {f"KI/H1/H1R0{n}.dat": form.bci2000(*marked(range(1, 11))) for n in (1, 2)}
    return {"/files/9700792": rar(files)}


@serves("Rozado2015")
def xdf_in_a_rar():
    files = {}
    for number in (1, 2):
        signal, _, sfreq, marks = marked(["left", "nothing"], apart=8)
        files[f"7/1/exp{number}/experiment.xdf"] = form.xdf(32 * signal, sfreq, marks)
    return {"/api/access/datafile/2531738": rar(files)}


@serves("Wu2020")
def curry_in_a_zip():
    files = form.curry("subject1/Motor1", *marked([1, 2]))
    return {"/records/18961128/files/subject1.zip": zipped(files)}


def bids(codes, runs):
    """The subject's own files, and those of the whole set."""

    def write(folder):
        for entities in runs:
            raw = form.raw_of(*marked(list(codes), apart=7))
            path = mne_bids.BIDSPath(root=folder, datatype="eeg", **entities)
            how = {"format": "EDF", "allow_preload": True, "verbose": "error"}
            mne_bids.write_raw_bids(raw, path, event_id=codes, **how)

    files = form.written(write)
    own = {name: content for name, content in files.items() if name.startswith("sub-")}
    return own, {name: content for name, content in files.items() if name not in own}


@serves("Zhou2016")
def bids_listed_by_zenodo():
    runs = [{"subject": "1", "session": day, "task": "imagery", "run": "0"} for day in "012"]
    own, shared = bids({"left_hand": 1, "right_hand": 2, "feet": 3}, runs)
    files = {"sub-1.zip": zipped(own)} | shared
    record = "/api/records/16534752"
    links = {name: f"https://host.invalid{record}/files/{name}/content" for name in files}
    listed = [{"key": name, "links": {"self": link}} for name, link in links.items()]
    return {links[name]: files[name] for name in files} | {
        record: json.dumps({"files": listed}).encode()
    }


@serves("Dreyer2023")
def bids_listed_in_a_manifest():
    tasks = ["R1acquisition", "R2acquisition", "R3online", "R4online"]
    own, shared = bids({"769": 769, "770": 770}, [{"subject": "01", "task": t} for t in tasks])
    files = {"sub-01.zip": zipped(own)} | shared
    rows = "".join(f"{name}\thttps://osf.io/download/{n}/\n" for n, name in enumerate(files))
    store = module("dreyer2023")._api_base_url
    served = {f"{store}{n}": content for n, content in enumerate(files.values())}
    return served | {"/download/p5av2/": f"filename\turl\n{rows}".encode()}


@serves("TrianaGuzman2024")
def bids_fetched_by_the_loader_itself():
    signal, names, sfreq, marks = marked([1, 2])
    header = {"nbchan": 3, "pnts": signal.shape[1], "trials": 1, "srate": 100.0, "xmin": 0.0}
    sites = np.array([(name,) for name in names], [("labels", "O")])
    events = "".join(f"{sample / sfreq:.1f}\t0\t{code}\n" for sample, code in marks)
    stem = "/openneuro.org/ds005342/sub-001/eeg/sub-001_task-sitstand"
    return {
        f"{stem}_eeg.set": mat(EEG=header | {"data": signal, "chanlocs": sites, "event": []}),
        f"{stem}_events.tsv": f"onset\tduration\ttrial_type\n{events.replace('.', ',')}".encode(),
        f"{stem}_eeg.json": b"{}",
    }


@serves("Lee2019_MI")
def openbmi():
    files = {}
    for day in (1, 2):
        signal, cues, labels = run(3, 100)
        classes = np.array([["1", "right"], ["2", "left"]], object)
        content = {"x": signal.T, "t": cues, "y_dec": 2 - labels, "fs": 100, "class": classes}
        content |= {"chan": cells(THREE), "EMG": signal[1:].T, "EMG_index": cells(["EMG1", "EMG2"])}
        name = f"session{day}/s1/sess0{day}_subj01_EEG_MI.mat"
        files[module("Lee2019").Lee2019_URL + name] = mat(EEG_MI_train=content)
    return files


@serves("Shin2017A")
def bbci_marked_at_the_tasks_start():
    signals, marks = [], []
    for _ in range(6):
        signal, cues, labels = run(32, 200, apart=14)
        names = [*module("zuo2025")._CH_NAMES, "VEOG", "HEOG"]
        signals.append({"x": signal.T.astype("f4"), "clab": cells(names)})
        marks.append({"time": 5 * (cues + 400) + 1, "event": {"desc": 16 * (labels + 1)}})
    files = {"cnt.mat": mat(cnt=cells(signals)), "mrk.mat": mat(mrk=cells(marks))}
    return {"/hBCI/EEG/EEG_01-05.zip": zipped(within("subject 01/with occular artifact", files))}


@serves("Zuo2025")
def renamed_downloads_with_a_row_of_codes(subject=1):
    files = {}
    for number, _ in module("zuo2025")._RAW_FILES[subject]:
        signal, _, _, marks = marked([5, 2], range(32), sfreq=500, apart=5)
        rows = np.vstack([signal, trigger(signal.shape[1], marks, 2000)])
        files[f"/files/{number}"] = mat(EEG=rows.astype("f4"))
    return files


@serves("Kaya2018")
def renamed_downloads_with_a_column_of_codes():
    files = {}
    for number, _ in module("kaya2018")._SUBJECT_FILES[2]:
        signal, _, sfreq, marks = marked([1, 2], range(22))
        codes = trigger(signal.shape[1], marks, sfreq)
        files[f"/files/{number}"] = mat(o={"data": signal.T, "marker": codes, "sampFreq": sfreq})
    return files


@serves("Brandl2020")
def six_runs_in_one_recording():
    calibration, *others = [run(3, 100) for _ in range(7)]
    length = calibration[0].shape[1]
    cues = np.hstack([cues + n * length for n, (_, cues, _) in enumerate(others)])
    codes = np.hstack([10 * n + labels + 1 for n, (_, _, labels) in enumerate(others, start=1)])
    parts = [
        (*calibration[:2], calibration[2] + 1),
        (np.hstack([r[0] for r in others]), cues, codes),
    ]
    content = mat(
        cnt_orig=cells([{"x": x.T, "clab": cells(THREE), "fs": 100} for x, _, _ in parts]),
        mrk_orig=cells([{"time": 10 * at, "event": {"desc": code}} for _, at, code in parts]),
    )
    loader = module("brandl2020")
    return {
        loader._BITSTREAM_URL.format(uuid=loader._BITSTREAM_UUIDS[name]): served
        for name, served in (("pp1.mat", content), ("mnt.mat", mat(mnt=0)))
    }


@serves("Zhou2020")
def npz_in_a_folder_for_each_day():
    files = {}
    for name in (f"session_{day}/run_{number}.npz" for day in (1, 2, 3) for number in (1, 2)):
        signal, _, _, marks = marked([769, 770, 771, 780], range(41))
        arrays = {"signal": signal.T.astype("f4"), "MarkOnSignal": marks, "SampleRate": [100]}
        files[name] = form.in_memory(np.savez, **arrays)
    return {"/records/18988317/files/S01.zip": zipped(files)}


@serves("Forenzo2023")
def a_mat_for_each_run():
    files = {}
    for day in (1, 2):
        signal, cues, labels = run(3, 100)
        content = {"data": signal, "labels": cells(THREE), "fs": 100, "targets": labels + 1}
        content["event"] = np.array([(cue,) for cue in cues], [("latency", "O")])
        files[f"Subject01_Session{day}_LR_MI_R01.mat"] = mat(eeg=content)
    return {"/files/41612202": zipped(files)}


@serves("Weibo2014")
def trials_of_eight_seconds(pulse=800):
    labels = labels_of(7)
    content = mat(data=trials(64, 1600, labels, pulse).transpose(1, 2, 0), label=labels + 1)
    return {"/api/access/datafile/2499178": zipped({"cl_MI.mat": content, "cyy_MI.mat": content})}


@serves("BCIComp2020UpperLimb")
def trials_cut_down_to_their_end():
    loader, files = module("bcicomp2020_upper_limb"), {}
    for part in ("training", "validation", "test"):
        labels = np.array(loader._TEST_LABELS_DAY3[1]) if part == "test" else labels_of(3)
        signal = trials(3, 2501, labels, round((3 + 4.5) * 250))  # the cue is at 3 s
        content = {"x": signal.T, "y": np.eye(3)[labels].T, "clab": cells(THREE)}
        files[loader._OSF_URLS[part, 1]] = mat(epo=content)
    return files


@serves("Pressel2016")
def a_trial_a_row_with_artifact_marks():
    labels = labels_of(11)
    signal = trials(6, 4096, labels, 1024).reshape(len(labels), -1)  # the cue was 2 s before
    marks = np.c_[np.ones_like(labels), labels + 1, 1 + (np.arange(len(labels)) == 3)]
    content = mat(EEG=np.hstack([signal, marks]))
    return {"/records/19502780/files/S01.zip": zipped({"sub-01_eeg.mat": content})}


@serves("HefmiIch2025")
def long_trials_listed_by_figshare():
    labels, files = labels_of(2), {}
    for day in (1, 2):
        signal = trials(3, 2700, labels, 1100)  # the cue is at 10 s
        files[f"{day}_epo.mat"] = mat(epo={"X": signal.T, "y": labels, "fs": 100})
    return figshare(28955456, files)


@serves("Wang2026")
def trials_read_out_of_a_remote_zip():
    labels, files = labels_of(2), {}
    for name in ("S001_baseline", "S001_sess01_run01"):
        signal = trials(62, 5000, labels, 1000).T.round().astype("i2")
        content = {"trialSignal": signal, "trialTargetClass": np.tile(labels, (2, 1))}
        files[f"JointLearning/S001/{name}.mat"] = mat(runData=content)
    return {"/files/64710999": zipped(files | {"JointLearning/S002/other.mat": b""})}


@serves("Kaneshiro2015")
def short_trials_with_a_gap():
    labels = labels_of(6, 18)
    signal = trials(4, 32, labels, 20).transpose(1, 2, 0)
    return {"/file/bq914sc3730/S1.mat": mat(X_3D=signal, categoryLabels=labels + 1, Fs=62.5)}


@serves("Beetl2021_A")
def trials_joined_without_a_gap():
    files, labels = {}, labels_of(4)
    for race, part in ((1, "training"), (6, "testing")):
        for kind, array in (("Data", 1e-6 * trials(63, 2000, labels, 500)), ("Label", labels)):
            files[f"finalMI/S1/{part}/race{race}_pads{kind}.npy"] = form.in_memory(np.save, array)
    text = "".join(f"{label}\n" for label in labels).encode()
    return (
        figshare(14839650, {})
        | figshare(16586213, {"finalMI.zip": zipped(files)})
        | figshare(21602622, {"final_MI_label.txt": text})
    )


@serves("Stieger2021")
def trials_of_many_lengths():
    files, labels = {}, np.insert(labels_of(4), 4, 0)  # the fifth has an artifact
    for day in (1, 2):
        lengths = 800 + 37 * np.arange(len(labels))
        cut = [trials(3, n, [label], 300)[0] for n, label in zip(lengths, labels, strict=True)]
        about = [(int(i == 4), 3.5, label + 1) for i, label in enumerate(labels)]
        content = {
            "data": cells(cut),
            "time": cells([10 * (np.arange(n) - 200) for n in lengths]),
            "TrialData": np.array(
                about, [("artifact", "O"), ("triallength", "O"), ("targetnumber", "O")]
            ),
            "SRATE": 100,
            "chaninfo": {"label": cells(THREE), "noisechan": []},
        }
        files[f"S1_Session_{day}.mat"] = mat(BCI=content)
    return figshare(13123148, files)
