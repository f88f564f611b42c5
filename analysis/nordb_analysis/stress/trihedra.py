"""The Bayesian right trihedra method of D'Auria & Massa (2015)."""

import numpy as np

from nordb_analysis.mechanism.geometry import even_directions
from nordb_analysis.robust import Floats
from nordb_analysis.stress.tensors import reduced_tensor, slip_misfits_deg

DIRECTIONS = even_directions(2000)
_PERPENDICULAR_DEG = 1.5
_RATIOS = np.linspace(0, 1, 101)


class Trihedra:
    """Lisle's condition holds only if the listed planes are the faults."""

    def __init__(self, normals: Floats, use_lisle: bool) -> None:
        self._normals, (on_normal, on_slip) = normals, normals @ DIRECTIONS.T
        self._tension = (on_normal * on_slip > 0).astype(np.float32)
        on_null = np.cross(*normals) @ DIRECTIONS.T
        self._lisle = np.sign(on_null * on_normal).astype(np.float32) if use_lisle else None
        self._pairs = np.nonzero(np.abs(DIRECTIONS @ DIRECTIONS.T) < np.radians(_PERPENDICULAR_DEG))

    def marginals(self, counts: Floats) -> Floats:
        """The probability of each direction being sigma1, and being sigma3."""
        shares, (first, third) = (counts / counts.sum()).astype(np.float32), self._pairs
        tension = np.clip(shares @ self._tension, 0, 1)
        scores = (1 - tension[first]) * tension[third]
        if self._lisle is not None:
            scores *= (1 + ((self._lisle.T * shares) @ self._lisle)[first, third]) / 2
        means = np.array([np.bincount(side, scores) / np.bincount(side) for side in self._pairs])
        return np.asarray(means / np.maximum(means.sum(1, keepdims=True), 1e-300))

    def solve(self, counts: Floats) -> Floats:
        (of_first, of_third), (first, third) = self.marginals(counts), self._pairs
        products = of_first[first] * of_third[third]
        best = products >= products.max() * (1 - 1e-6)
        sigma1, sigma3 = (np.linalg.svd(DIRECTIONS[side[best]], full_matrices=False)[2][0] for side in self._pairs)
        tensors = reduced_tensor(sigma1, sigma3, _RATIOS)
        misfits_deg = slip_misfits_deg(tensors[:, None], self._normals, self._normals[::-1]).min(1) @ counts
        return np.asarray(tensors[misfits_deg.argmin()])


def densest(probabilities: Floats, share: float) -> np.ndarray:
    """The directions that together hold that share."""
    order = np.argsort(-probabilities)
    return order[: np.searchsorted(probabilities[order].cumsum(), share) + 1]
