"""The two steps of a Kalman filter, in place. Loops beat BLAS at these sizes."""

import numpy as np

from wheelbase.compiled.kernel import allocating_kernel
from wheelbase.compiled.records import Floats


@allocating_kernel
def _times_transposed(a: Floats, b: Floats) -> Floats:
    """a @ b.T"""
    product = np.empty((len(a), len(b)))
    for row in range(len(a)):
        for column in range(len(b)):
            total = 0.0
            for inner in range(a.shape[1]):
                total += a[row, inner] * b[column, inner]
            product[row, column] = total
    return product


@allocating_kernel
def propagate(covariance: Floats, jacobian: Floats, noise: Floats) -> None:
    """P = F P F' + Q"""
    moved = _times_transposed(_times_transposed(jacobian, covariance), jacobian)
    for row in range(len(moved)):
        for column in range(len(moved)):
            symmetric = 0.5 * (moved[row, column] + moved[column, row])
            covariance[row, column] = symmetric + noise[row, column]


@allocating_kernel
def correct(
    state: Floats,
    covariance: Floats,
    jacobian: Floats,
    innovation: Floats,
    noise: Floats,
    gate: float,
) -> float:
    """Take in a measurement unless its squared Mahalanobis distance, which is given, tops `gate`.

    Eliminating in S = H P H' + R makes the measurement's parts independent. Each then takes an
    outer product from P, which so stays symmetric, and no inverse is formed.
    """
    cross = _times_transposed(jacobian, covariance)
    spread, surprise, distance = _times_transposed(cross, jacobian), innovation.copy(), 0.0
    for part in range(len(surprise)):
        for other in range(len(surprise)):
            spread[part, other] += noise[part, other]
    for part in range(len(surprise)):
        distance += surprise[part] ** 2 / spread[part, part]
        for later in range(part + 1, len(surprise)):
            share = spread[later, part] / spread[part, part]
            surprise[later] -= share * surprise[part]
            for column in range(len(surprise)):
                spread[later, column] -= share * spread[part, column]
            for column in range(len(state)):
                cross[later, column] -= share * cross[part, column]
    for part in range(len(surprise) if distance <= gate else 0):
        for row in range(len(state)):
            gain = cross[part, row] / spread[part, part]
            state[row] += gain * surprise[part]
            for column in range(len(state)):
                covariance[row, column] -= gain * cross[part, column]
    return distance
