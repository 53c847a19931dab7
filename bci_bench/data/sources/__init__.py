"""Where recordings come from. Each source imports its heavy libraries only to load or fetch."""

from pathlib import Path

from bci_bench.data.sources.base import DataSource
from bci_bench.data.sources.competition_ii import CompetitionII
from bci_bench.data.sources.competition_iib import CompetitionIIb
from bci_bench.data.sources.kaggle import Kaggle
from bci_bench.data.sources.moabb_sets import Moabb
from bci_bench.data.sources.own_files import OwnFiles
from bci_bench.data.sources.simulated import Simulated
from bci_bench.tracks.moabb_source import MoabbSource
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import CompetitionIISource, FilesSource, KaggleSource, SimulatedSource


def open_source(track: Track, data_folder: Path, insecure: bool = False) -> DataSource:
    """`insecure` lets a download go on past a bad certificate."""
    source = _source_of(track, data_folder)
    source.insecure = insecure
    return source


def _source_of(track: Track, data_folder: Path) -> DataSource:
    match track.data:
        case FilesSource():
            return OwnFiles(track, track.data)
        case MoabbSource():
            return Moabb(track, track.data, data_folder)
        case KaggleSource():
            return Kaggle(track, track.data, data_folder)
        case CompetitionIISource(dataset="iib"):
            return CompetitionIIb(track, track.data, data_folder)
        case CompetitionIISource():
            return CompetitionII(track, track.data, data_folder)
        case SimulatedSource():
            return Simulated(track, track.data)
