"""Section 6: diodes, transistors, thyristors and optoelectronics."""

import math

from busvote.analysis.mil217.models.heat import acceleration, junction
from busvote.analysis.mil217.worksheet import Worksheet


def diode(sheet: Worksheet) -> float:
    pi_s = 1.0
    if sheet.has("stressed"):
        stress = sheet.stress("applied_volts", "rated_volts")
        pi_s = 0.054 if stress <= 0.3 else stress**2.43
    junctions = sheet.number("junctions") if sheet.has("per_junction") else 1
    pi_c = sheet.choose("contact_bond", sheet["pi_c"])
    return _rate(sheet, sheet["lambda_b"] * junctions, pi_s=pi_s, pi_c=pi_c)


def transistor(sheet: Worksheet) -> float:
    rated_watts = sheet.number("rated_watts")
    return _rate(
        sheet,
        sheet["lambda_b"],
        pi_a=sheet.choose("operation", sheet["pi_a"]),
        pi_r=0.43 if rated_watts <= 0.1 else rated_watts**0.37,
        pi_s=0.045 * math.exp(3.1 * sheet.stress("applied_volts", "rated_volts")),
    )


def fet(sheet: Worksheet) -> float:
    rated_watts = sheet.number("rated_watts")
    as_power_part = [pi_a for from_watts, pi_a in sheet["power_pi_a"] if rated_watts >= from_watts]
    pi_a = as_power_part[-1] if as_power_part else sheet.choose("operation", sheet["pi_a"])
    return _rate(sheet, sheet["lambda_b"], pi_a=pi_a)


def thyristor(sheet: Worksheet) -> float:
    stress = sheet.stress("applied_volts", "rated_volts")
    pi_s = 0.10 if stress <= 0.3 else stress**1.9
    return _rate(sheet, sheet["lambda_b"], pi_r=sheet.number("rated_amperes") ** 0.40, pi_s=pi_s)


def optoelectronic(sheet: Worksheet) -> float:
    return _rate(sheet, sheet["lambda_b"])


def display(sheet: Worksheet) -> float:
    characters = sheet["fixed"] + sheet["per_character"] * sheet.number("characters")
    return _rate(sheet, characters + sheet["logic_chip"] * sheet.number("logic_chips"))


def _rate(sheet: Worksheet, lambda_b: float, **own_factors: float) -> float:
    pi_t = acceleration(sheet["a"], junction(sheet))
    return sheet.product(lambda_b=lambda_b, pi_t=pi_t, **own_factors, pi_q=sheet.pi_q(), pi_e=sheet.pi_e())
