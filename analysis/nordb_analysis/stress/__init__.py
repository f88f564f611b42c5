"""The stress that explains a set of focal mechanisms."""

from nordb_analysis.stress.inversion import PlaneState, Stress, StressSettings, invert_stress
from nordb_analysis.stress.tensors import instabilities, reduced_tensor

__all__ = ["PlaneState", "Stress", "StressSettings", "instabilities", "invert_stress", "reduced_tensor"]
