"""Reference designators as exports list them: "R1, R2", "C1 C2", "C103-C105"."""

import re

from busvote.files.errors import InputError, shown

LIMIT_IN_A_ROW = 10_000

_DASH = r"(?:-|–|—|~|\.\.+|…)"
_RANGE = re.compile(
    rf"(?P<stem>.*?\D)(?P<first>[0-9]{{1,9}}){_DASH}(?P<again>(?P=stem))?(?P<last>[0-9]{{1,9}})"
)
_DESIGNATOR = re.compile(r"[\W\d]{0,4}([A-Za-z]+)(?:[\d?*_$].*)?")
_LONGEST = 100


def expand(cell: str) -> tuple[str, ...]:
    """Each designator of a cell, with ranges spelt out."""
    names: list[str] = []
    for word in re.split(r"[ ,;]+", re.sub(rf"(?<=\d) ?({_DASH}) ?(?=\w)", r"\1", " ".join(cell.split()))):
        span = _RANGE.fullmatch(word) if len(word) <= _LONGEST else None
        if span and int(span["last"]) > int(span["first"]):
            numbers = range(int(span["first"]), int(span["last"]) + 1)[: LIMIT_IN_A_ROW + 1]
            names += (f"{span['stem']}{number:0{len(span['first'])}}" for number in numbers)
        elif span and span["again"]:
            raise InputError(f"the range {shown(word)} does not rise; write its lowest designator first")
        elif word.strip("~-"):
            names.append(word)
        if len(names) > LIMIT_IN_A_ROW:
            raise InputError(
                f"more than the limit of {LIMIT_IN_A_ROW:,} designators in a row; check its ranges"
            )
    return tuple(names)


def prefix(designator: str) -> str:
    """The letters that tell the kind of part: "R" of "R12", and nothing of what is no designator."""
    match = _DESIGNATOR.fullmatch(designator[:_LONGEST])
    return match[1].upper() if match else ""


def abridge(designators: tuple[str, ...]) -> str:
    """A short label for a row's designators."""
    if len(designators) <= 3:
        return ", ".join(designators)
    return f"{designators[0]}, {designators[1]} and {len(designators) - 2} more"
