"""Choosing and re-referencing channels by name. Letter case and padding dots do not matter."""

from collections.abc import Sequence

import numpy as np

from bci_bench.blocks.spatial import Spatial
from bci_bench.protocol import Skip, Task

OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
EARS = (("A1", "A2"), ("M1", "M2"), ("TP9", "TP10"))


def site_name(name: str) -> str:
    """One spelling for each electrode: "EEG:C3", "c3.." and "C3" agree, as do "T3" and "T7"."""
    plain = name.lower().removeprefix("eeg").strip(" .:-_")
    return OLD_NAMES.get(plain, plain)


def eeg_sites(task: Task) -> dict[str, int]:
    """The row of each EEG channel, by its `site_name`."""
    pairs = enumerate(zip(task.ch_names, task.ch_types, strict=True))
    return {site_name(name): row for row, (name, kind) in pairs if kind == "eeg"}


def find_channels(task: Task, names: str | Sequence[str]) -> list[int]:
    """Find EEG channels by name, or raise `Skip` naming those that are missing.

    Parameters
    ----------
    task : Task
        What `build` was given.
    names : str or list of str
        Channel names. Letter case does not matter, and T3 to T6 match T7, T8, P7 and P8.

    Returns
    -------
    list of int
        The row of each in the signal.
    """
    names = [names] if isinstance(names, str) else names
    rows = eeg_sites(task)
    if missing := [name for name in names if site_name(name) not in rows]:
        raise Skip(f"the recording has no channel named {', '.join(missing)}")
    return [rows[site_name(name)] for name in names]


def has_channels(task: Task, names: str | Sequence[str]) -> bool:
    """Ask whether the recording has some EEG channels.

    Parameters
    ----------
    task : Task
        What `build` was given.
    names : str or list of str
        Channel names. Letter case does not matter, and T3 to T6 match T7, T8, P7 and P8.

    Returns
    -------
    bool
        True if it has them all.
    """
    names = [names] if isinstance(names, str) else names
    return eeg_sites(task).keys() >= set(map(site_name, names))


def _eeg_rows(task: Task) -> list[int]:
    return [row for row, kind in enumerate(task.ch_types) if kind == "eeg"]


class Pick(Spatial):
    """Keeps some EEG channels. It raises `Skip` if one is missing.

    Parameters
    ----------
    task : Task
        What `build` was given.
    names : str, list of str or None
        The channels, in the order wanted. None keeps every EEG channel.
    """

    def __init__(self, task: Task, names: str | Sequence[str] | None = None) -> None:
        rows = _eeg_rows(task) if names is None else find_channels(task, names)
        super().__init__(np.eye(len(task.ch_names))[rows], rows)


class CommonAverage(Pick):
    """The common average reference: each EEG channel less the mean of them all.

    Parameters
    ----------
    task : Task
        What `build` was given.
    """

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.matrix = self.matrix - self.matrix.mean(axis=0)


class EarReference(Spatial):
    """The linked-ears reference: each other EEG channel less the mean of the ears.

    Parameters
    ----------
    task : Task
        What `build` was given.
    ears : list of str or None
        The reference channels. None takes A1 and A2, M1 and M2, or TP9 and TP10.
    """

    def __init__(self, task: Task, ears: Sequence[str] | None = None) -> None:
        present = eeg_sites(task)
        ears = ears or next((p for p in EARS if all(site_name(e) in present for e in p)), None)
        if ears is None:
            raise Skip("an ear reference needs A1 and A2, M1 and M2, or TP9 and TP10")
        reference = find_channels(task, ears)
        rows = [row for row in _eeg_rows(task) if row not in reference]
        identity = np.eye(len(task.ch_names))
        super().__init__(identity[rows] - identity[reference].mean(axis=0), rows)


def rereference(
    task: Task, reference: str | None, names: str | Sequence[str] | None = None
) -> Spatial:
    """Choose a reference by its name.

    Parameters
    ----------
    task : Task
        What `build` was given.
    reference : {"average", "ears"} or None
        `CommonAverage`, `EarReference`, or the recording's own.
    names : str, list of str or None
        The channels to keep afterwards. None keeps all.

    Returns
    -------
    Spatial
        The filter.
    """
    choices = {"average": CommonAverage, "ears": EarReference, None: Pick}
    if reference not in choices:
        raise ValueError(f'the reference is "average", "ears" or None, not {reference!r}')
    spatial = choices[reference](task)
    if names is None:
        return spatial
    sites = find_channels(task, names)
    if not set(sites) <= set(spatial.sites):
        raise ValueError("an ear is the reference here, and cannot be one of the channels")
    return Spatial(spatial.matrix[[spatial.sites.index(site) for site in sites]], sites)
