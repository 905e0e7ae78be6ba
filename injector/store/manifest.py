"""`DIR/campaign.json`: what a campaign is, and all that is needed to repeat it."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field

from busvote.files.errors import InputError, shown
from busvote.files.text import read_text
from busvote.files.toml import validate
from busvote.files.writing import write_atomic

MANIFEST = "campaign.json"
FORMAT = 3
"""The version of the files' layout."""
MODEL_REVISION = 4
"""The version of what the rows mean. Raise it in any release in which an experiment may give another row."""

Manifest = dict[str, Any]

_HASHED = {
    "target.firmware": "the firmware changed",
    "target.symbols": "the firmware's symbols changed",
    "target.board": "the board changed, or its plant's settings",
    "target.stimulus": "the stimulus changed",
    "request.fault_list": "the fault list changed",
}
_ADDRESSES = {"target.limits.stop_address": "--stop-at", "target.limits.handlers": "--handler"}
_SETTINGS = {
    "busvote": "busvote's version",
    "architecture.name": "the architecture",
    "architecture.forget_cycles": "--forget",
    "architecture.changeover_delay_cycles": "--changeover-delay",
    "target.limits.expected_exceptions": "run.expected_exceptions",
}
"""The names of settings in messages. Any other key is named after its command-line option."""


class _Architecture(BaseModel):
    name: str


class _Required(BaseModel, strict=True, protected_namespaces=()):
    """The keys that reading a campaign relies on."""

    architecture: _Architecture
    population: str
    exhaustive: bool
    confidence: float = Field(gt=0, lt=1)
    experiments: int | None = Field(gt=0)
    model_revision: int = Field(default=1, gt=0)


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder}: not a campaign ({cause}); name a folder that `busvote inject -o` wrote")
    text = read_text(path)
    try:
        manifest = json.loads(text)
    except (ValueError, RecursionError):
        manifest = None
    if not isinstance(manifest, dict) or type(manifest.get("format")) is not int or manifest["format"] < 1:
        raise InputError(f"{path}: damaged, or not written by busvote; run the campaign in a new folder")
    if manifest["format"] > FORMAT:
        raise InputError(
            f"{path}: its format, {manifest['format']}, is newer than the {FORMAT} read here; upgrade busvote"
        )
    validate(_Required, manifest, str(path))
    return manifest


def write_manifest(folder: Path, manifest: Manifest) -> None:
    stamped = {"format": FORMAT, "model_revision": MODEL_REVISION, **manifest}
    write_atomic(folder / MANIFEST, json.dumps(stamped, indent=2) + "\n", updating=True)


def model_revision(manifest: Manifest) -> int:
    """Return a campaign's model revision. The first release stored none, and counts as 1."""
    return manifest.get("model_revision", 1)


def other_model(manifest: Manifest) -> str | None:
    """Describe the model revision that a campaign comes from, or return None if it is the current one."""
    revision = model_revision(manifest)
    if revision == MODEL_REVISION:
        return None
    age = "an earlier" if revision < MODEL_REVISION else "a later"
    return f"{age} model of the machine (revision {revision}; this is {MODEL_REVISION})"


def differences(manifest: Manifest, identity: Manifest) -> list[str]:
    """Return a phrase for each difference between a stored campaign and the one that is wanted."""
    wanted = json.loads(json.dumps(identity))
    changed = dict(each for key in wanted for each in _differences(key, manifest.get(key), wanted[key]))

    def leave_out(*starts: str) -> None:
        for key in [key for key in changed if key.startswith(starts)]:
            del changed[key]

    # A change that merely follows from another is not reported.
    if "target.firmware" in changed:
        leave_out("target.symbols", *_ADDRESSES)
    if names := changed.get("architecture.name"):
        leave_out("architecture.")
        changed["architecture.name"] = names
    words = {key: _in_words(key, *values) for key, values in changed.items()}
    if {"target.firmware", "target.board"} <= changed.keys():  # the firmware's hash covers all the memory
        words["target.firmware"] += ", or the memory that holds it"
    if (lists := changed.get("request.fault_list")) and None in lists:
        words = {key: text for key, text in words.items() if not key.startswith("request.")}
        words["request"] = (
            f"its faults were {'drawn, not listed' if lists[0] is None else 'listed, not drawn'}"
        )
    return list(words.values())


def _differences(key: str, stored: Any, wanted: Any) -> Iterator[tuple[str, tuple[Any, Any]]]:
    if isinstance(stored, Mapping) and isinstance(wanted, Mapping):
        for name in {**wanted, **stored}:
            yield from _differences(f"{key}.{name}", stored.get(name), wanted.get(name))
    elif stored != wanted:
        yield key, (stored, wanted)


def _in_words(key: str, stored: Any, wanted: Any) -> str:
    if key in _HASHED:
        return _HASHED[key]
    if key in _ADDRESSES:
        return f"{_ADDRESSES[key]} changed"
    if not isinstance(stored, Mapping) and isinstance(wanted, Mapping):
        return f"its record of the {key} is damaged"
    name = _SETTINGS.get(key, "--" + key.rpartition(".")[2].replace("_", "-"))
    before, now = ("none" if value in (None, []) else shown(value) for value in (stored, wanted))
    return f"{name} changed from {before} to {now}"
