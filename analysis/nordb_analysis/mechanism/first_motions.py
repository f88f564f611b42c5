"""What a pick says of the first motion."""

from nordb import Pick
from nordb_analysis.travel_times import crustal_phase

POLARITY_METHOD = "polarity"
_SIGNS = {"C": 1, "U": 1, "+": 1, "D": -1, "-": -1}


def is_first_p(pick: Pick) -> bool:
    phase = crustal_phase(pick.arrival_phase or pick.phase)
    return pick.kind == "onset" and phase is not None and not phase[0]


def picked_polarity(pick: Pick) -> int:
    """1 for up, -1 for down, 0 for none."""
    return _SIGNS.get((pick.first_motion or "").upper(), 0)
