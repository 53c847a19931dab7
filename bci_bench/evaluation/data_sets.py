"""A data set object of MOABB's stands for the track of its name, on the subjects that it lists."""

import sys
import warnings
from contextlib import suppress
from typing import Any

from bci_bench.errors import InputError
from bci_bench.tracks.catalog import load_track
from bci_bench.tracks.moabb_source import MoabbSource
from bci_bench.tracks.moabb_table import known_set
from bci_bench.tracks.schema import Track

_NO_OPTIONS = ("subject_list", "accept")


def is_data_set(given: object) -> bool:
    """Whoever has one has imported MOABB, which takes seconds."""
    base = sys.modules.get("moabb.datasets.base")
    return base is not None and isinstance(given, base.BaseDataset)


def track_of_data_set(data_set: Any) -> Track:
    name = type(data_set).__name__
    if not (type(data_set).__module__.startswith("moabb.") and known_set(name)):
        raise InputError(
            f"There is no track for the data set {name}. bci-bench list --all shows those with "
            "one. For recordings of your own, write a track file."
        )
    track = load_track(name)
    assert isinstance(track.data, MoabbSource)
    usual = [vars(other) for other in _usual_objects(data_set, track.data)]
    changed = [
        key.lstrip("_")
        for key in usual[0]
        if key not in _NO_OPTIONS
        and all(repr(vars(data_set).get(key)) != repr(other.get(key)) for other in usual)
    ]
    if changed:
        raise InputError(
            f"This {name} differs from its track in {', '.join(changed)}. Give '{name}' for the "
            "track as it is, or write a track file with your options under [data]."
        )
    return track


def subjects_of_data_set(data_set: Any, track: Track) -> list[str] | None:
    """None if it lists all of the track's."""
    assert isinstance(track.data, MoabbSource)
    listed = list(map(str, data_set.subject_list))
    return None if set(map(str, track.data.subjects)) <= set(listed) else listed


def _usual_objects(data_set: Any, source: MoabbSource) -> list[object]:
    """The data set as the track makes it, and as MOABB does by default."""
    make, known = type(data_set), source.known
    terms = {"accept": True} if known and known.terms else {}
    with warnings.catch_warnings(action="ignore"):
        usual = [make(**source.options | terms)]
        vars(usual[0]).update(source.attributes)
        with suppress(TypeError, ValueError):
            usual.append(make(**terms))
    return usual
