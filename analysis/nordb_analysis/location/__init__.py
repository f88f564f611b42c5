"""Absolute location and double-difference relocation. Each result is a new solution in the same root."""

from nordb_analysis.location.locating import VpVsFit, locate, vp_vs_fits
from nordb_analysis.location.outcome import Location
from nordb_analysis.location.relocating import Relocation, relocate
from nordb_analysis.location.settings import LocateSettings, RelocateSettings, Stage

__all__ = [
    "LocateSettings",
    "Location",
    "RelocateSettings",
    "Relocation",
    "Stage",
    "VpVsFit",
    "locate",
    "relocate",
    "vp_vs_fits",
]
