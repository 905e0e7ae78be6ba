"""What a hazard rate rests on, beside the measurements."""

from dataclasses import dataclass

from busvote.files.errors import InputError

# The least and the greatest value of each.
_RANGES = {
    "transient_ratio": (0, 1e9),
    "assumed_coverage": (0, 1),
    "unchecked_coverage": (0, 1),
    "beta": (0, 1),
    "proof_test_hours": (0, 1e9),
    "repair_rate": (0, 1e40),
    "mission_hours": (0, 1e100),
    "target_rate": (1e-40, 1e40),
}


@dataclass(frozen=True)
class Assumptions:
    """Figures that the user states. None of them is measured, and each result repeats them."""

    transient_ratio: float = 1.0
    """Transient faults for each permanent one, in every part. A part's own rate is its permanent one."""
    assumed_coverage: float = 0.9
    """For parts with no measurement, behind a voter or a comparator."""
    unchecked_coverage: float = 0.0
    """For parts with no measurement that nothing checks: all of single, and AVTMR's output group."""
    beta: float | None = None
    """The share of a lane's faults that strike a second lane alike. None leaves common cause out."""
    proof_test_hours: float | None = None
    """The time between tests that find every latent fault. None leaves latent faults out."""
    repair_rate: float = 0.0
    """Repairs an hour. It sets how long a system runs with a lane lost, and its availability."""
    mission_hours: float = 8760.0
    target_rate: float | None = None
    """The dangerous failures an hour that are to be shown."""

    def __post_init__(self) -> None:
        for name, (least, greatest) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not least <= value <= greatest:
                raise InputError(
                    f"{name.replace('_', ' ')} {value:g} cannot be used: "
                    f"give a number from {least:g} to {greatest:g}"
                )
