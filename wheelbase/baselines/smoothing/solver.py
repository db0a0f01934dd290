"""Robust sparse least squares, by Gauss-Newton steps with SciPy's SuperLU."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wheelbase.compiled.records import Floats, Ints

_SETTLED = 1e-4  # a fall of the cost by less than this share ends the search
_DAMPING = 1e-9  # of the diagonal
_HALVINGS = 5


@dataclass(frozen=True)
class Factors:
    """Measurements of one kind, each with a few parts, in units of their deviations."""

    residuals: Floats  # [measurement, part]: what was measured, less what is predicted
    jacobians: Floats  # [measurement, part, k]: of the prediction
    columns: Ints  # [measurement, k]: the unknowns that those derivatives are by
    scale: float = 1e6  # deviations beyond which Cauchy's loss lets a measurement go

    def cost(self) -> float:
        return float(self.scale**2 * np.log1p(self._squares()).sum())

    def weighted(self, unknowns: int) -> tuple[sparse.csr_array, Floats]:
        """The rows of the linear problem that has the loss's gradient here."""
        weights = (1.0 + self._squares()) ** -0.5
        count, parts, width = self.jacobians.shape
        entries = (self.jacobians * weights[:, None, None]).ravel()
        columns = np.repeat(self.columns, parts, axis=0).ravel()
        starts = width * np.arange(count * parts + 1)
        matrix = sparse.csr_array((entries, columns, starts), (count * parts, unknowns))
        return matrix, (self.residuals * weights[:, None]).ravel()

    def _squares(self) -> Floats:
        return np.asarray((self.residuals**2).sum(axis=1) / self.scale**2)


def minimise(
    factors_at: Callable[[Floats], Sequence[Factors]], guess: Floats, order: Ints, steps: int
) -> Floats:
    """The unknowns of least cost.

    `order` is that in which to eliminate the first of them. The rest may be in every factor.
    """
    factors = factors_at(guess)
    cost = sum(kind.cost() for kind in factors)
    for _ in range(steps):
        step = _newton_step(factors, len(guess), order)
        for _ in range(_HALVINGS):
            factors = factors_at(guess + step)
            lower = sum(kind.cost() for kind in factors)
            if lower <= cost:
                break
            step *= 0.5
        else:
            break
        guess = guess + step
        if cost - lower <= _SETTLED * cost:
            break
        cost = lower
    return guess


def _newton_step(factors: Sequence[Factors], unknowns: int, order: Ints) -> Floats:
    """The last unknowns would fill the sparse factor, so a Schur complement takes them out."""
    matrices, residuals = zip(*(kind.weighted(unknowns) for kind in factors), strict=True)
    jacobian = sparse.vstack(matrices, format="csr")
    own = len(order)
    places = np.append(np.argsort(order), np.arange(own, unknowns))
    jacobian = sparse.csr_array(
        (jacobian.data, places[jacobian.indices], jacobian.indptr), jacobian.shape
    )
    gradient = jacobian.T @ np.concatenate(residuals)
    normal = (jacobian.T @ jacobian).tocsc()
    normal += sparse.diags_array(_DAMPING * normal.diagonal() + 1e-12)
    factor = splu(
        normal[:own, :own], "NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
    )
    border, corner = normal[:own, own:].toarray(), normal[own:, own:].toarray()
    solved = factor.solve(np.column_stack([gradient[:own], border]))
    reduced = corner - border.T @ solved[:, 1:]
    rest = np.linalg.solve(reduced, gradient[own:] - border.T @ solved[:, 0])
    return np.append(solved[:, 0] - solved[:, 1:] @ rest, rest)[places]
