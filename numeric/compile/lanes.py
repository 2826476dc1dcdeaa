"""`Lanes`: eight doubles as one value, with + − * /.

Lanes hold one number for each stage of a step, or four complex numbers as (real, imaginary) pairs.
In an array they are the last axis. A `Matrix` is eight columns of Lanes.

Here they are small numpy arrays, which says what each operation means and is what plain numba
compiles. internals/instructions.py gives each of them again, on the processor's vector registers.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from epiproof.numeric.compile.loops import primitive

WIDTH = 8
_BYTES = 8 * WIDTH

Lanes: TypeAlias = np.ndarray
Matrix: TypeAlias = np.ndarray

# The nodes and the weights of each function that `lagrange_basis` has made.
LAGRANGE_BASES: dict[Callable[[Lanes], Matrix], tuple[np.ndarray, np.ndarray]] = {}


def zeros(*shape: int) -> np.ndarray:
    """An array of Lanes, none of which straddles two cache lines."""
    spare = np.zeros(int(np.prod(shape)) * WIDTH + WIDTH)
    skipped = -spare.ctypes.data % _BYTES // 8
    return spare[skipped : skipped - WIDTH].reshape(*shape, WIDTH)


@primitive
def get(array: np.ndarray, *index: int) -> Lanes:
    return array[index].copy()


@primitive
def put(array: np.ndarray, *index_and_lanes: Any) -> None:
    """put(array, *index, lanes)"""
    target, lanes = array[index_and_lanes[:-1]], index_and_lanes[-1]
    for j in range(WIDTH):
        target[j] = lanes[j]


@primitive
def lane(lanes: Lanes, number: int) -> float:
    return lanes[number]


@primitive
def lanes_from(array: np.ndarray, first: int) -> Lanes:
    return array[first : first + WIDTH].copy()


@primitive
def columns(array: np.ndarray, *index: int) -> Matrix:
    """The matrix whose columns are the rows of array[index]."""
    return array[index]


@primitive
def least(a: float, b: float) -> float:
    """The min of two floats; numba's own takes long to compile."""
    return a if a < b else b


@primitive
def most(a: float, b: float) -> float:
    return a if a > b else b


@primitive
def filled(number: float) -> Lanes:
    return np.full(WIDTH, number)


@primitive
def absolute(x: Lanes) -> Lanes:
    return np.abs(x)


@primitive
def clamped(x: Lanes, low: float, high: float) -> Lanes:
    result = np.empty(WIDTH)
    for j in range(WIDTH):
        result[j] = low if x[j] < low else high if x[j] > high else x[j]
    return result


@primitive
def spliced(head: Lanes, tail: Lanes, first: int) -> Lanes:
    """The lanes of `head` before the number `first`, and from there those of `tail`."""
    result = np.empty(WIDTH)
    for j in range(WIDTH):
        result[j] = head[j] if j < first else tail[j]
    return result


@primitive
def larger(a: Lanes, b: Lanes) -> Lanes:
    """For sizes, whose sign bit is clear. NaN is the largest."""
    return np.maximum(a, b)


@primitive
def largest(sizes: Lanes) -> float:
    """NaN if any lane is."""
    result = sizes[0]
    for size in sizes:
        if size > result or size != size:
            result = size
    return result


@primitive
def transform(matrix: Matrix, x: Lanes) -> Lanes:
    """matrix · x"""
    return np.dot(x, matrix)


@primitive
def product(a: Lanes, b: Lanes) -> Lanes:
    """Of complex pairs."""
    result = np.empty(WIDTH)
    for j in range(0, WIDTH, 2):
        result[j] = a[j] * b[j] - a[j + 1] * b[j + 1]
        result[j + 1] = a[j] * b[j + 1] + a[j + 1] * b[j]
    return result


@primitive
def reciprocal(a: Lanes) -> Lanes:
    """Of complex pairs."""
    result = np.empty(WIDTH)
    for j in range(0, WIDTH, 2):
        square = a[j] * a[j] + a[j + 1] * a[j + 1]
        result[j], result[j + 1] = a[j] / square, -a[j + 1] / square
    return result


def lagrange_basis(nodes: np.ndarray, weights: np.ndarray) -> Callable[[Lanes], Matrix]:
    """The function from θ to the matrix whose column j is ℓ_j(θ): the polynomial that is 1 at
    node j, and 0 at the other nodes and at 0. `weights` are the barycentric ones."""

    @primitive
    def lagrange(theta: Lanes) -> Matrix:
        basis = np.empty((WIDTH, WIDTH))
        for point in range(WIDTH):
            before, after = theta[point], 1.0
            for j in range(WIDTH):
                basis[j, point] = before
                before *= theta[point] - nodes[j]
            for j in range(WIDTH - 1, -1, -1):
                basis[j, point] = basis[j, point] * after * weights[j]
                after *= theta[point] - nodes[j]
        return basis

    LAGRANGE_BASES[lagrange] = nodes, weights
    return lagrange
