"""Michael's (1984) least squares, and Vavryčuk's (2014) iteration on the choice of fault planes."""

import numpy as np

from nordb_analysis.robust import Floats
from nordb_analysis.stress.tensors import instability, reduced, tractions

_ROUNDS = 10
_BASIS = np.array(
    [
        [[1, 0, 0], [0, 0, 0], [0, 0, -1]],
        [[0, 0, 0], [0, 1, 0], [0, 0, -1]],
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
    ],
    float,
)


class LinearProblem:
    """``normals`` has the listed planes first and the auxiliary ones second; each is the other's slip."""

    def __init__(self, normals: Floats) -> None:
        self._normals = normals
        design = np.stack([tractions(each, normals)[1] for each in _BASIS], -1)
        self._matrices = np.einsum("pnia,pnib->pnab", design, design)
        self._sides = np.einsum("pnia,pni->pna", design, normals[::-1])

    def is_determined(self, weights: Floats) -> bool:
        return bool(np.linalg.matrix_rank(np.tensordot(weights, self._matrices), 1e-6) == len(_BASIS))

    def solve(self, weights: Floats) -> Floats:
        """A weight for each of the two planes of each mechanism."""
        values = np.linalg.lstsq(np.tensordot(weights, self._matrices), np.tensordot(weights, self._sides))[0]
        return reduced(np.tensordot(values, _BASIS, 1))

    def iterate(self, counts: Floats, friction: float) -> Floats:
        """From both planes of each mechanism, on to the less stable one."""
        weights = np.array([counts, counts])
        for _ in range(_ROUNDS):
            chosen = np.eye(2)[:, instability(self.solve(weights), self._normals, friction).argmax(0)] * counts
            if (chosen == weights).all():
                break
            weights = chosen
        return self.solve(weights)
