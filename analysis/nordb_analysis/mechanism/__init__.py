"""First-motion mechanisms, and what compares them. Polarities from waveforms are in ``polarities``."""

from nordb_analysis.mechanism.families import Clustering, Family, find_families, selected_mechanisms
from nordb_analysis.mechanism.geometry import auxiliary_planes, kagan_angles_deg, mean_mechanism
from nordb_analysis.mechanism.running import compute_mechanisms
from nordb_analysis.mechanism.settings import MechanismSettings, PolaritySettings

__all__ = [
    "Clustering",
    "Family",
    "MechanismSettings",
    "PolaritySettings",
    "auxiliary_planes",
    "compute_mechanisms",
    "find_families",
    "kagan_angles_deg",
    "mean_mechanism",
    "selected_mechanisms",
]
