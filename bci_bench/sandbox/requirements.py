"""Whether what a submission REQUIRES is installed, and the command that installs it."""

import sys
from collections.abc import Iterable

from packaging.requirements import InvalidRequirement, Requirement
from packaging.version import InvalidVersion

from bci_bench.sandbox.libraries import applies, locate, providers, release_of

# The extra 'deep', spelt out, since pip can find an extra only in an index or a checkout.
DEEP = {
    "braindecode": ">=1.8,<2",
    "huggingface_hub": ">=1",
    "safetensors": ">=0.4.3",
    "torch": ">=2.6,<3",
}


def parsed(texts: Iterable[str]) -> list[Requirement]:
    """Those that apply on this system. A mistake is a ValueError that says what to write."""
    requirements = []
    for text in texts:
        try:
            requirement = Requirement(text)
            if applies(requirement):
                requirements.append(requirement)
        except (InvalidRequirement, ValueError):
            raise ValueError(
                f'{text!r} in REQUIRES is no requirement. Write each as for pip: "torch>=2.5".'
            ) from None
    return requirements


def unmet(texts: Iterable[str]) -> str:
    """What is lacking and how to get it; "" if nothing is."""
    lacks = {wanted: lack for wanted in parsed(texts) if (lack := _lack(wanted))}
    if not lacks:
        return ""
    wanted = {_library(need): str(need.specifier) or DEEP.get(need.name, "") for need in lacks}
    if "braindecode" in wanted:
        wanted |= {name: DEEP[name] for name in DEEP if not (name in wanted or locate(name))}
    # Double quotes are the only ones that bash, zsh, PowerShell and cmd.exe all take.
    words = [f'"{name}{version}"' if version else name for name, version in wanted.items()]
    return f"needs {', and '.join(lacks.values())}: pip install {' '.join(words)}"


def _library(requirement: Requirement) -> str:
    """It may be given by the name that it is imported by."""
    return next(iter(providers(requirement.name)), requirement.name)


def _lack(requirement: Requirement) -> str:
    name, version = requirement.name, release_of(_library(requirement))
    wanted = f"{name}{requirement.specifier}"
    if not (version or locate(name) or name in sys.stdlib_module_names):
        return f"{wanted}, which is not installed"
    if not requirement.specifier:
        return ""
    try:
        if version and requirement.specifier.contains(version, prereleases=True):
            return ""
    except InvalidVersion:
        pass
    return f"{wanted}, but {version or 'a copy with no version'} is installed"
