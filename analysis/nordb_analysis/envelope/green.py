"""Energy from a unit source in a medium that scatters isotropically (Paasschens 1997), without absorption."""

import numpy as np
from numpy.typing import ArrayLike

from nordb_analysis.robust import Floats


def ballistic_s_per_m3(distance_m: ArrayLike, velocity_m_s: float, g0_per_m: float) -> Floats:
    """The time integral of the pulse that was never scattered."""
    r = np.asarray(distance_m, float)
    return np.asarray(np.exp(-g0_per_m * r) / (4 * np.pi * r**2 * velocity_m_s))


class Scattered:
    """At given distances and times, all after the onset. What does not depend on g0 is computed once."""

    def __init__(self, distance_m: ArrayLike, time_s: ArrayLike, velocity_m_s: float) -> None:
        self._path_m = velocity_m_s * np.asarray(time_s, float)
        behind_front = np.maximum(1 - (np.asarray(distance_m) / self._path_m) ** 2, 1e-15)
        self._effective_path_m = self._path_m * behind_front**0.75
        self._factor = behind_front**0.125 * (4 * np.pi / 3 * self._path_m) ** -1.5

    def per_m3(self, g0_per_m: float) -> Floats:
        decay = np.exp(g0_per_m * (self._effective_path_m - self._path_m))
        return np.asarray(
            self._factor * g0_per_m**1.5 * decay * np.sqrt(1 + 2.026 / (g0_per_m * self._effective_path_m))
        )


def onset_quadrature(length_s: float) -> tuple[Floats, Floats]:
    """Delays and weights that integrate from the onset on, where the scattered energy goes as delay ** -1/4."""
    return length_s * _NODES**4, length_s * 4 * _NODES**3 * _WEIGHTS


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
