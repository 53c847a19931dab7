"""MOABB's P300 and SSVEP sets whose loaders nobody has read. They need a track file."""

from bci_bench.errors import InputError
from bci_bench.tracks.moabb_table import plain_set_name

_P300 = (
    *("BCIComp2020WalkingERP", "BNCI2016_002", "BNCI2020_002", "Chailloux2020", "Speier2017"),
    *("GuttmannFlury2025_P300", "Kojima2024A", "Kojima2024B", "Lee2021Mobile_ERP", "Simoes2020"),
    *("RomaniBF2025ERP", "Zhang2025", "Zheng2020"),
    *(f"BNCI2015_{number:03d}" for number in (6, 7, 8, 9, 10, 12, 13)),
    *(f"ErpCore2021_{part}" for part in ("ERN", "LRP", "MMN", "N170", "N2pc", "N400", "P3")),
    *(f"Lee2024_{part}" for part in ("AC", "BS", "DL", "EL", "TV")),
    *(f"Mainsah2025_{part}" for part in (*"ABCDEFGHIJKLMNOPQR", "S1", "S2")),
)
_SSVEP = (
    *("Chen2017SingleFlicker", "Dong2023", "GuttmannFlury2025_SSVEP", "Han2024Fatigue"),
    *("Kim2025BetaRange", "Lee2021Mobile_SSVEP", "Lenaig2026", "Liu2020BETA", "Liu2022EldBETA"),
    *("Schrag2026Pediatric", "Wang2021Combined"),
)
UNREAD_SETS = dict.fromkeys(_P300, "p300") | dict.fromkeys(_SSVEP, "ssvep")

_TRACK = """\
title = "{name}"
kind = "cued"
paradigm = "{paradigm}"
[data]
source = "moabb"
dataset = "{name}"
[split]
scheme = "k-fold"
"""
_RULES = {
    "p300": """\
[outputs]
other = "NonTarget"
target = "Target"
[score]
metric = "auroc"
window = [0.0, 0.8]
at = 0.8""",
    "ssvep": """\
[outputs]  # MOABB's name for each class
slow = "10"
fast = "12"
[frequencies]
slow = 10.0
fast = 12.0
[score]
metric = "accuracy"
window = [0.0, 2.0]""",
}


def refuse_unread_set(typed: str) -> None:
    for name, paradigm in UNREAD_SETS.items():
        if plain_set_name(name) == plain_set_name(typed):
            raise InputError(
                f"{name} is one of MOABB's {paradigm.upper()} sets that do not run by name, as "
                "nobody has checked its cues, unit and joins. Save this as a .toml file, correct "
                f"its classes and window, and run that. Its rows are marked.\n\n"
                f"{_TRACK.format(name=name, paradigm=paradigm)}{_RULES[paradigm]}"
            )
