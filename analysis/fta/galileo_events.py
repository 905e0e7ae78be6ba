"""The attributes of a Galileo basic event, with our extension for a measured architecture."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from busvote.analysis.fta import numbers
from busvote.analysis.fta.lives import Erlang, Fixed, Life
from busvote.analysis.fta.tree import Event, quoted
from busvote.files.errors import InputError, suggest

if TYPE_CHECKING:
    from busvote.analysis.lifetimes import LifeResolver

PHASE_LIMIT = 1000

_RATE_PREFIX = "rates."
_COMPANIONS = {
    "lambda": ("phases",),
    "prob": (),
    "architecture": ("coverage", "bom", "environment", "model", "failure", _RATE_PREFIX + "NAME"),
}
"""The attribute that says what kind of life an event has, and those that go with it."""
_ANYWHERE = ("dorm", "interval")
_NOT_MODELLED = {
    "repair": "repair is not modelled in fault trees; remove it, or use `busvote markov`",
    "res": "restoration is not modelled; remove it, or multiply lambda by the share that is not restored",
    "cov": "imperfect coverage is not modelled; remove it, and give the uncovered share its own event",
    "repl": "replication is not modelled; define each copy as an event of its own",
    "shape": "Weibull lives are not read from Galileo files; use phases=, or an Open-PSA file",
    "mean": "lognormal lives are not modelled; use lambda= with phases=",
}


def read_event(
    name: str, line: int, attributes: Mapping[str, str], file: Path, resolver: "LifeResolver | None"
) -> Event:
    place = f"{file}, line {line}: event {quoted(name)}"

    def value(key: str, default: str = "") -> tuple[float, str]:
        what = f"{place}: {key}"
        return numbers.number(attributes.get(key, default), what), what

    life: Life
    kind = _kind_of_life(attributes, place)
    dormancy = numbers.probability(*value("dorm")) if "dorm" in attributes else None
    value("interval", "0")
    if kind == "prob":
        life = Fixed(numbers.probability(*value("prob")))
    elif kind == "lambda":
        life = Erlang(numbers.rate(*value("lambda")), numbers.count(*value("phases", "1"), PHASE_LIMIT))
    elif resolver is None:
        raise InputError(f"{place} is an architecture; give `read_tree` a resolver for it")
    else:
        settings: dict[str, object] = {
            key: attributes[key] for key in (kind, *_COMPANIONS[kind]) if key in attributes
        }
        rates = [key for key in attributes if key.startswith(_RATE_PREFIX)]
        if rates:
            settings["rates"] = {key.removeprefix(_RATE_PREFIX): numbers.rate(*value(key)) for key in rates}
        life = resolver(settings, file.parent, place)
    return Event(name, line, life, dormancy)


def _kind_of_life(attributes: Mapping[str, str], place: str) -> str:
    known = [*_COMPANIONS, *_ANYWHERE, *(key for keys in _COMPANIONS.values() for key in keys)]
    keys = [_RATE_PREFIX + "NAME" if key.startswith(_RATE_PREFIX) else key for key in attributes]
    for key in keys:
        if key in _NOT_MODELLED:
            raise InputError(f"{place} has {key}=, but {_NOT_MODELLED[key]}")
        if key not in known:
            raise InputError(f"{place} has the unknown attribute {quoted(key)}; {suggest(key, known)}")
    kinds = [key for key in keys if key in _COMPANIONS]
    if len(kinds) != 1:
        raise InputError(f"{place} needs exactly one of lambda=, prob= and architecture=")
    for key in keys:
        if key not in (kinds[0], *_COMPANIONS[kinds[0]], *_ANYWHERE):
            raise InputError(f"{place} has {key}=, which does not go with {kinds[0]}=; remove it")
    return kinds[0]
