"""Where recordings come from. Each source imports its heavy libraries only to load or fetch."""

from pathlib import Path

from bci_bench.data.sources.base import DataSource
from bci_bench.data.sources.kaggle import Kaggle
from bci_bench.data.sources.moabb_sets import Moabb
from bci_bench.data.sources.own_files import OwnFiles
from bci_bench.data.sources.simulated import Simulated
from bci_bench.tracks import schema


def open_source(track: schema.Track, data_folder: Path) -> DataSource:
    match track.data:
        case schema.FilesSource():
            return OwnFiles(track, track.data)
        case schema.MoabbSource():
            return Moabb(track, track.data, data_folder)
        case schema.KaggleSource():
            return Kaggle(track, track.data, data_folder)
        case schema.SimulatedSource():
            return Simulated(track, track.data)
