"""Options of the form NAME=VALUE."""

from collections.abc import Iterable

from busvote.files.errors import InputError, shown


def read_assignments(option: str, texts: Iterable[str] | None) -> dict[str, str]:
    """The values of a repeated `option`, by name."""
    values: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{option} {shown(text)}: write NAME=VALUE")
        if name in values:
            raise InputError(f"{option} gives {shown(name)} twice; keep one")
        values[name] = value
    return values
