import random

import pytest
import sympy as sp

from epiproof.analytic.algebra.linear import constant_null_space, independent_columns
from epiproof.analytic.algebra.rational import null_space, solve_linear

a, b = sp.symbols("a b")


@pytest.mark.parametrize("seed", range(5))
def test_elimination_agrees_with_plain_numbers(seed):
    draw, point = random.Random(seed), {a: sp.Rational(3, 7), b: sp.Rational(11, 5)}
    matrix = sp.Matrix(3, 4, lambda *_: draw.choice([0, 1, a, a - b, 1 / (a + b), -2 * b]))
    matrix = matrix.col_join(a * matrix[0, :] - matrix[2, :])
    numbers = matrix.xreplace(point)
    assert [
        sp.Matrix(v).xreplace(point) for v in null_space(matrix.tolist(), 4)
    ] == numbers.nullspace()
    assert tuple(independent_columns(matrix.tolist())) == numbers.rref()[1]
    assert solve_linear(matrix, sp.ones(4, 1)) is None
    solution = solve_linear(matrix + sp.eye(4) / 3, sp.ones(4, 1))
    assert solution.xreplace(point) == (numbers + sp.eye(4) / 3).solve(sp.ones(4, 1))


def test_constant_null_vectors_serve_for_all_parameters():
    assert constant_null_space([[-a - b, a, b]], 3) == [[1, 1, 1]]
