"""The Bayesian right trihedra method of D'Auria & Massa (2015)."""

from functools import cache

import numpy as np

from nordb_analysis.mechanism.geometry import even_directions, perpendiculars
from nordb_analysis.robust import Floats
from nordb_analysis.stress.tensors import reduced_tensor, slip_misfits_deg

DIRECTIONS = even_directions(2000)
_TURNS = 72
_RATIOS = np.linspace(0, 1, 101)


@cache
def _rings() -> np.ndarray:
    """For each direction, those of the grid that are nearest to an even ring of perpendicular ones."""
    rings = perpendiculars(DIRECTIONS, np.linspace(0, np.pi, _TURNS, endpoint=False)).astype(np.float32)
    grid = DIRECTIONS.T.astype(np.float32)
    return np.column_stack([np.abs(rings[:, turn] @ grid).argmax(1) for turn in range(_TURNS)])


class Trihedra:
    """Lisle's condition holds only if the listed planes are the faults."""

    def __init__(self, normals: Floats, use_lisle: bool) -> None:
        self._normals, (on_normal, on_slip) = normals, normals @ DIRECTIONS.T
        self._tension = (on_normal * on_slip > 0).astype(np.float32)
        on_null = np.cross(*normals) @ DIRECTIONS.T
        self._lisle = np.sign(on_null * on_normal).astype(np.float32) if use_lisle else None

    def marginals(self, counts: Floats) -> Floats:
        """The probability of each direction being sigma1, and being sigma3."""
        shares, ring = (counts / counts.sum()).astype(np.float32), _rings()
        tension = np.clip(shares @ self._tension, 0, 1)
        lisle = 1.0 if self._lisle is None else 1 + np.take_along_axis((self._lisle.T * shares) @ self._lisle, ring, 1)
        sums = np.array([own * (lisle * (1 - own[ring])).sum(1) for own in (1 - tension, tension)], float)
        return np.asarray(sums / np.maximum(sums.sum(1, keepdims=True), 1e-300))

    def solve(self, counts: Floats) -> Floats:
        (of_first, of_third), ring = self.marginals(counts), _rings()
        products = of_first[:, None] * of_third[ring]
        first, turn = np.nonzero(products >= products.max() * (1 - 1e-6))
        sigma1, sigma3 = (
            np.linalg.svd(DIRECTIONS[each], full_matrices=False)[2][0] for each in (first, ring[first, turn])
        )
        tensors = reduced_tensor(sigma1, sigma3, _RATIOS)
        misfits_deg = slip_misfits_deg(tensors[:, None], self._normals, self._normals[::-1]).min(1) @ counts
        return np.asarray(tensors[misfits_deg.argmin()])


def densest(probabilities: Floats, share: float) -> np.ndarray:
    """The directions that together hold that share."""
    order = np.argsort(-probabilities)
    return order[: np.searchsorted(probabilities[order].cumsum(), share) + 1]
