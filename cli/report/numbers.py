"""Numbers as a reader sees them. A bound is rounded outward, so that it never claims too much."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from busvote.analysis.coverage import Proportion
from busvote.analysis.hazard.terms import Bounds

NOT_MEASURED = "not measured"
_NAMES = {"avtmr": "AVTMR"}


def name_of(architecture: str) -> str:
    return _NAMES.get(architecture, architecture)


def figure(value: float, digits: int = 3, rounding: str = ROUND_HALF_EVEN) -> str:
    """A few significant digits: 0.0123, 128,000 or 3.41e-7."""
    if not math.isfinite(value):
        return "infinite"
    # Twelve digits first, or the last bit of a float would round a bound up.
    rounded = Context(prec=digits, rounding=rounding).create_decimal(f"{value:.12g}").normalize()
    return f"{rounded:,f}" if not value or 1e-3 <= abs(value) < 1e9 else f"{rounded:e}".replace("e+", "e")


def upper(value: float, digits: int = 3) -> str:
    return figure(value, digits, ROUND_CEILING)


def lower(value: float, digits: int = 3) -> str:
    return figure(value, digits, ROUND_FLOOR)


def interval(bounds: Bounds) -> str:
    if bounds.low == bounds.high:
        return figure(bounds.estimate)
    return f"{figure(bounds.estimate)} ({lower(bounds.low)} to {upper(bounds.high)})"


def chance(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Four decimals, or as many more as show how far short of 1 it is."""
    if value in (0, 1):
        return f"{value:g}"
    places = max(4, 2 + int(-math.log10(max(1 - value, 1e-13))))
    return f"{Decimal(repr(value)).quantize(Decimal(1).scaleb(-places), rounding):f}"


def chance_interval(bounds: Bounds | Proportion) -> str:
    if bounds.estimate is None:
        return NOT_MEASURED
    if math.isclose(bounds.low, bounds.high, rel_tol=1e-14):
        return chance(bounds.estimate)
    return f"{chance(bounds.estimate)} ({chance(bounds.low, ROUND_FLOOR)} to {chance(bounds.high, ROUND_CEILING)})"


def counted(share: Proportion) -> str:
    return f"{share.covered:,} of {share.of:,}"


def percent(share: float) -> str:
    return f"{figure(100 * share, 2 if share < 0.99 else 4)}%"


def band(sil: int) -> str:
    return f"SIL {sil}" if sil else "none"
