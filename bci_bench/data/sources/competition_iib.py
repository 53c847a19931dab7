"""Set IIb of BCI Competition II, a P300 speller. Sessions 10 and 11 train, and 12 tests."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bci_bench.data.assemble import Reading, assemble, chosen_runs, marked_recording
from bci_bench.data.letters import NO_ONE_SYMBOL, find_letters, letter_numbers
from bci_bench.data.marks import SOME_RUNS
from bci_bench.data.readers.trial_files import MAX_FILE_BYTES, RESTORE, read_numbers
from bci_bench.data.recording import Recording, Subject
from bci_bench.data.sources.base import DataSource
from bci_bench.data.sources.competition_ii import DOWNLOAD_PAGE
from bci_bench.errors import InputError
from bci_bench.files import decode_text, read_bytes
from bci_bench.protocol import IntArray
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import CompetitionIISource
from bci_bench.tracks.speller import Speller

SFREQ, MICROVOLTS = 240.0, 0.03
N_RUNS, TEST_SESSION = {"10": 5, "11": 6, "12": 8}, "12"
WORDS_FILE = "labels_data_set_iib.txt"
# As the competition's results page, and its winners' papers, print them.
PUBLISHED_WORDS = "FOOD MOOT HAM PIE CAKE TUNA ZYGOT 4567"
CHANNELS = (
    *("FC5", "FC3", "FC1", "FCz", "FC2", "FC4", "FC6", "C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
    *("CP5", "CP3", "CP1", "CPz", "CP2", "CP4", "CP6", "Fp1", "Fpz", "Fp2", "AF7", "AF3", "AFz"),
    *("AF4", "AF8", "F7", "F5", "F3", "F1", "Fz", "F2", "F4", "F6", "F8", "FT7", "FT8", "T7", "T8"),
    *("T9", "T10", "TP7", "TP8", "P7", "P5", "P3", "P1", "Pz", "P2", "P4", "P6", "P8", "PO7"),
    *("PO3", "POz", "PO4", "PO8", "O1", "Oz", "O2", "Iz"),
)


class CompetitionIIb(DataSource):
    """Reads the runs that are there. With fewer than all, the subject is marked."""

    def __init__(self, track: Track, settings: CompetitionIISource, data_folder: Path) -> None:
        super().__init__(track, data_folder)
        if not track.speller:
            raise InputError("Set IIb is a speller. Copy [speller] from the track bcicii-iib.")
        self.speller: Speller = track.speller
        self.folder = data_folder / settings.folder

    def subjects(self) -> list[str]:
        self.files("1")
        return ["1"]

    def files(self, subject: str) -> list[Path]:
        runs, words = self._runs(), self.folder / WORDS_FILE
        tests = any(session == TEST_SESSION for session, _ in runs)
        return [*runs.values(), *([words] if tests and words.is_file() else [])]

    def load(self, subject: str) -> Subject:
        runs, readings, left_out = self._runs(), [], dict[str, int]()
        notes = [f"the files state no unit; a value of 1 is taken as {MICROVOLTS:g} microvolts"]
        for (session, run), path in runs.items():
            recording = self._read(session, run, path)
            seconds = recording.cues / SFREQ
            letters = find_letters(
                self.speller, seconds, recording.flashes, recording.labels, path.name
            )
            recording = replace(recording, letters=letters.numbers).with_trials(letters.sound)
            readings.append(Reading(path.name, SFREQ, CHANNELS, ("eeg",) * 64, recording))
            left_out[session] = left_out.get(session, 0) + int((~letters.sound).sum())
            notes += letters.notes
        found = assemble(self.track, subject, readings)
        trials_left_out = dict(found.trials_left_out)
        for session in filter(left_out.get, left_out):
            earlier = trials_left_out.get(session, {})
            trials_left_out[session] = earlier | {NO_ONE_SYMBOL: left_out[session]}
        # A development track leaves out the test session, and stands beside no published score.
        n_wanted = sum(N_RUNS.values()) if self.track.published else len(self._wanted())
        is_part = len(runs) < n_wanted
        notes += [f"{len(runs)} of the competition's {n_wanted} runs are read"] * is_part
        return replace(
            found,
            notes=(*found.notes, *notes),
            marks=(*found.marks, *[SOME_RUNS] * is_part),
            trials_left_out=trials_left_out,
        )

    def _wanted(self) -> dict[tuple[str, str], Path]:
        every = [(day, str(run + 1)) for day, count in N_RUNS.items() for run in range(count)]
        chosen = chosen_runs(self.track, every)
        return {(day, run): self.folder / f"AAS0{day}R0{run}.mat" for day, run in chosen}

    def _runs(self) -> dict[tuple[str, str], Path]:
        wanted = self._wanted()
        found = {place: path for place, path in wanted.items() if path.is_file()}
        if lacking := sorted({day for day, _ in wanted} - {day for day, _ in found}):
            raise InputError(
                f"Set IIb of BCI Competition II needs the runs of session {lacking[0]}, such as "
                f"AAS0{lacking[0]}R01.mat, in {self.folder}. Download the set from {DOWNLOAD_PAGE} "
                "and put it, unpacked, in that folder. --data names another data folder."
            )
        return found

    def _read(self, session: str, run: str, path: Path) -> Recording:
        signal, codes = read_numbers(path, "signal").T, read_numbers(path, "StimulusCode").ravel()
        cues = np.flatnonzero((codes != 0) & (np.r_[0, codes[:-1]] == 0))
        if signal.shape != (len(CHANNELS), len(codes)) or not len(cues):
            raise InputError(f"{path.name} is no run of 64 channels with flashes. {RESTORE}")
        flashes = np.array([self.speller.annotations.get(f"{code:g}", -1) for code in codes[cues]])
        if (flashes < 0).any():
            raise InputError(
                f"{path.name} has the StimulusCode {codes[cues][flashes < 0][0]:g}, which "
                f"[speller] does not list. {RESTORE}"
            )
        if session == TEST_SESSION:
            labels = self._targets_of_word(int(run), path, cues, flashes)
        else:
            types = read_numbers(path, "StimulusType").ravel()
            if len(types) != len(codes):
                raise InputError(f"StimulusType in {path.name} has the wrong length. {RESTORE}")
            labels = (types[cues] != 0).astype(np.int64)
        blank = Recording(session, run, np.ascontiguousarray(MICROVOLTS * signal, np.float32))
        return replace(marked_recording(self.track, blank, SFREQ, cues, labels), flashes=flashes)

    def _targets_of_word(self, run: int, path: Path, cues: IntArray, flashes: IntArray) -> IntArray:
        file, symbols = self.folder / WORDS_FILE, self.speller.symbols
        is_given = file.is_file()
        text = decode_text(read_bytes(file, MAX_FILE_BYTES), file) if is_given else PUBLISHED_WORDS
        words = text.upper().replace(",", " ").split()
        if len(words) != N_RUNS[TEST_SESSION] or not set("".join(words)) <= set(symbols):
            raise InputError(
                f"The test words must be {N_RUNS[TEST_SESSION]}, in the symbols of [speller]. "
                f"Check its matrix, and {file} if you have one."
            )
        word, letters = words[run - 1], letter_numbers(self.speller, cues / SFREQ)
        if letters[-1] + 1 != len(word):
            raise InputError(
                f"{path.name} has {letters[-1] + 1} letters, not {len(word)}. {RESTORE}"
            )
        wanted = np.array([symbols.index(symbol) for symbol in word])
        return self.speller.lit[flashes, wanted[letters]].astype(np.int64)
