"""Any text as ASCII that LaTeX prints as it stands, with no package and in any font encoding."""

import re
import unicodedata

from bci_bench.report.text import one_line

_SYMBOLS = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "`": r"\`{}", "…": r"\dots{}", "ß": r"\ss{}"}
    | {"ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "æ": r"\ae{}", "Æ": r"\AE{}"}
    | {"\u2013": "{--}", "\u2014": "{---}", "\u2018": "{`}", "\u2019": "{'}", "\u0131": r"\i{}"}
    | {"“": "{``}", "”": "{''}", "±": r"$\pm$", "\u00d7": r"$\times$", "\u2212": "$-$"}
    | {"°": r"$^\circ$", "→": r"$\to$", "≤": r"$\le$", "≥": r"$\ge$", "\u00b5": r"$\mu$"}
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_GREEK = re.compile(
    "GREEK SMALL LETTER (ALPHA|BETA|GAMMA|DELTA|EPSILON|ZETA|ETA|THETA|IOTA|KAPPA|LAMDA|MU|NU|XI|"
    "PI|RHO|SIGMA|TAU|UPSILON|PHI|CHI|PSI|OMEGA)|"
    "GREEK CAPITAL LETTER (GAMMA|DELTA|THETA|LAMDA|XI|PI|SIGMA|PHI|PSI|OMEGA)"
)
_LONGEST_WORD = 16


def escaped(text: str, breakable: bool = False) -> str:
    """A character that LaTeX lacks shows its code point. `breakable` lets long words wrap."""
    text, pieces, word = unicodedata.normalize("NFC", one_line(text)), [], 0
    for character, following in zip(text, f"{text[1:]} ", strict=False):
        pieces.append(_character(character))
        if character == following and character in "-',":
            pieces.append("{}")  # two would join into another sign
        word = 0 if character in " -" else word + 1
        if breakable and (character in "_/" or word > _LONGEST_WORD):
            pieces.append(r"\allowbreak{}")
            word = 0
    return "".join(pieces)


def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    letter, accent = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{letter}}}"
    greek = _GREEK.fullmatch(unicodedata.name(character, ""))
    if greek:
        name = greek[1].lower() if greek[1] else greek[2].capitalize()
        return f"$\\{name.replace('amda', 'ambda')}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"
