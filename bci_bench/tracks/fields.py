"""The kinds of value that the tables of a track file are made of."""

import re
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
)

from bci_bench.names import plain_name

MAX_SUBJECTS, MAX_WINDOW_SECONDS = 10_000, 600
MICROVOLTS_PER = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}


def _number_as_text(value: object) -> object:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


def _codes_as_text(value: object) -> object:
    """A class's code may have decimals, as a flicker's rate does."""
    if isinstance(value, list):
        return [f"{code:.15g}" if isinstance(code, float) else code for code in value]
    return f"{value:.15g}" if isinstance(value, float) else value


def _spell_unit(value: object) -> object:
    if not isinstance(value, str):
        return value
    typed = re.sub("[\u00b5\u03bc]", "u", value.strip()).lower()
    return next((unit for unit in MICROVOLTS_PER if unit.lower() == typed), value)


Text = Annotated[str, BeforeValidator(_number_as_text), Field(min_length=1)]
Name = Annotated[Text, AfterValidator(plain_name)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_as_list)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(_as_list)]
Annotations = Annotated[Texts, Field(min_length=1), BeforeValidator(_codes_as_text)]
Unit = Annotated[Literal["V", "mV", "uV", "nV"], BeforeValidator(_spell_unit)]
Paradigm = Literal["imagery", "p300", "ssvep"]


class TomlTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
