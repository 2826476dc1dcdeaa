"""The structured algebra against plain dense algebra, on random models."""

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from epiproof.analytic.derivations.linearisation import linearisation
from epiproof.numeric.equilibria import searched_points
from epiproof.numeric.pencil import pencil_of
from epiproof.verify.findings import invasion
from epiproof.verify.prover.at_point_lists import CheckedStudy
from epiproof.verify.study import Study
from random_models import random_models

points = st.builds(complex, st.floats(-0.2, 1), st.floats(0.1, 2))


def numeric_jacobians(study, point):
    """By central differences through the plain right-hand sides, for the present and each delay."""
    instance, state = study.instance, study.whole_state(point.state)
    blocks = []
    for moved in (None, *instance.delays):
        columns = []
        for place in np.ndindex(state.shape):
            step = np.zeros(state.shape)
            step[place] = 1e-6

            def rates(push, moved=moved):
                past = {d: state + push * (d == moved) for d in instance.delays}
                return instance.rates(state + push * (moved is None), past)

            columns.append(((rates(step) - rates(-step)) / 2e-6).ravel())
        blocks.append((instance.delays.get(moved, 0.0), np.transpose(columns)))
    return blocks


def dense_matrix(blocks, z):
    return z * np.eye(len(blocks[0][1])) - sum(block * np.exp(-z * lag) for lag, block in blocks)


def dense_roots(blocks, nodes=40):
    """Eigenvalues of the generator, collocated on Chebyshev points."""
    longest, size = max(lag for lag, _ in blocks), len(blocks[0][1])
    if not longest:
        return np.linalg.eigvals(sum(block for _, block in blocks))
    x = np.cos(np.pi * np.arange(nodes + 1) / nodes)
    basis = np.polynomial.chebyshev.chebvander
    inverse = np.linalg.inv(basis(x, nodes))
    slopes = basis(x, nodes - 1) @ np.polynomial.chebyshev.chebder(inverse) * 2 / longest
    matrix = np.kron(slopes, np.eye(size))
    matrix[:size] = sum(
        np.kron(basis([1 - 2 * lag / longest], nodes) @ inverse, b) for lag, b in blocks
    )
    return np.linalg.eigvals(matrix)


@given(random_models(), points)
def test_the_jacobians_equal_numeric_derivatives(source, z):
    study = Study(source)
    for point in study.equilibria.points:
        expected = dense_matrix(numeric_jacobians(study, point), z)
        linear = linearisation(study.balance.structure)
        size, couplings = len(linear.compartments), study.balance.core.couplings
        pencil = pencil_of(
            linear.full, size, couplings, study.instance.floats, study.balance.values(point.state)
        )
        assert pencil.dense(z) == approx(expected, abs=1e-6)


@given(random_models(), points)
def test_the_structured_determinant_equals_the_dense_one(source, z):
    study = Study(source)
    for point in study.equilibria.points:
        function, blocks = study.function(point), numeric_jacobians(study, point)

        def ratio(at, function=function, blocks=blocks):
            structured = function.factors(at).prod() * (at + function.total_rates).prod()
            return structured / np.linalg.det(dense_matrix(blocks, at))

        assert ratio(z) == approx(ratio(7.0), rel=1e-5)


@given(random_models())
def test_R0_has_the_sign_of_the_disease_free_root(source):
    study = Study(source)
    assume(abs(study.R0 - 1) > 1e-6)
    assert invasion(study).stability == ("unstable" if study.R0 > 1 else "stable")
    roots = dense_roots(numeric_jacobians(study, study.equilibria.points[0]), 20)
    assert (roots.real.max() > 1e-7) == (study.R0 > 1)


@given(random_models())
def test_a_certified_count_never_differs_from_a_dense_solvers(source):
    study = Study(source)
    for point in study.equilibria.points:
        count = CheckedStudy(study).unstable_roots(point, study.spectrum(point).stability)
        assume(isinstance(count, int))
        blocks, nodes = numeric_jacobians(study, point), 24
        roots = dense_roots(blocks, nodes)
        while 2.5 * (roots.real > 1e-7).sum() > nodes:  # too coarse for the fastest of them
            roots = dense_roots(blocks, nodes := 2 * nodes)
        assert count == (roots.real > 1e-7).sum() == study.spectrum(point).unstable
        first = study.spectrum(point).roots[0].value
        assert np.abs(roots - first).min() < 1e-5


@given(random_models())
def test_equilibria_are_at_rest_and_newtons_method_finds_no_other(source):
    study = Study(source)
    for point in study.equilibria.points:
        assert np.abs(study.instance.rates(study.whole_state(point.state))).max() < 1e-12
    for other in searched_points(study.balance):
        assert any(
            np.allclose(other.state, point.state, atol=1e-8) for point in study.equilibria.points
        )
