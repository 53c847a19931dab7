"""What a channel's name says of it. Many formats have no types, and then all is called EEG."""

import re

_SITE = (
    r"(?:fp|af[pf]?|f{1,2}[ct]?|f[ct]{2}|c|t|[ct]{1,2}p{1,2}|p{1,2}o{0,2}|oi?|i|n|cb|sp|a|m"
    r"|faf|cfc|pcp|opo)"
    r"(?:z|[0-9]{1,2}h?)"
)
_EEG = r"(?:eeg[ .:_-]*|raw_)?"
_ELECTRODE = re.compile(rf"{_EEG}{_SITE}(?:[ :_-]+(?:{_SITE}|ref|le|avg?|ar|car))?\.*", re.I)
_REFERENCED = re.compile(rf"{_EEG}({_SITE})[ :_-]+(?:ref|le|avg?|ar|car|[am][12])", re.I)

# For each kind: what may stand anywhere in the name, and what must be a word of its own.
_SIGNS = {
    "eog": ("eog", "loc|roc|[hv]eo[lru]?|blinks?"),
    "emg": (
        "emg|muscle|forearm|flexor|extensor|[bt]r?iceps|tibialis|deltoid|thenar|masseter",
        "chin|arm|leg|hand|wrist|finger|thumb|foot|neck|fdi|apb|adm|fcr|fcu|ecr|ecu|edc|fds",
    ),
    "ecg": ("ecg|ekg|heart", "hr"),
    "stim": (
        "^sti|status|trig|marker|event|label|annotation",
        "sti|stim\\w*|trg|mark|mrk|ttl|cues?|class|target|codes?|condition|din|elements",
    ),
    "misc": (
        "accel|gyro|magneto|pleth|spo2|sao2|photo|diode|audio|battery|counter|timestamp|cursor"
        "|joystick|feedback|button|gaze|pupil|quality|impedance|interpolated|force|gonio|glove"
        "|not used|unused|headband",
        "gsr|eda|scr|resp\\w*|breath\\w*|ppg|bvp|pulse|temp|temperature|acc[xyz]?|mag[xyz]|aux|misc"
        "|analog|digital|other|erg|plet|mic|sound|light|sync|time|index|sample|samples|epoch|trial"
        "|packet|cq|eq|pow|eye|grip|torque|angle|mouse|key|response|dc|snore|airflow"
        "|delta|theta|alpha|beta|gamma|hsi|mellow|concentration|validation",
    ),
}
_PATTERNS = {kind: tuple(map(re.compile, signs)) for kind, signs in _SIGNS.items()}


def kind_by_name(name: str) -> str:
    """One of "eog", "emg", "ecg", "stim" and "misc", or "eeg" if nothing speaks against it."""
    if is_electrode(name):
        return "eeg"
    words = [word.lower() for word in re.findall("[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]
    for kind, (anywhere, word) in _PATTERNS.items():
        if anywhere.search(name.lower()) or any(map(word.fullmatch, words)):
            return kind
    return "eeg"


def is_electrode(name: str) -> bool:
    """Whether it names a site of the 10-20 system or its finer grids, or a pair of sites."""
    return _ELECTRODE.fullmatch(name.strip()) is not None


def without_reference(name: str) -> str:
    """C3 for "EEG C3-REF" or "C3-A2". A bipolar pair keeps its name."""
    match = _REFERENCED.fullmatch(name.strip())
    return match[1] if match else name
