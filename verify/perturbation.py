"""Measures by simulation how fast a small perturbation of an equilibrium grows or decays."""

from __future__ import annotations

import numpy as np

from epiproof.analytic.model.errors import ComputationError
from epiproof.numeric.equilibria import SteadyState
from epiproof.numeric.simulation.run import simulate
from epiproof.verify.study import Study

_MAX_SAMPLES = 1600
_MAX_KEPT_VALUES = 3000
_SIGNALS, _LAGS = 10, 12


def measured_root(study: Study, point: SteadyState) -> complex | None:
    """The exponent of the mode that comes to dominate a random perturbation; None if the run fails.

    The rightmost root only sets the run's length and sampling: the exponent comes from the samples.
    """
    roots, function = study.spectrum(point).roots, study.function(point)
    if not roots:
        return None
    rate, frequency = roots[0].value.real, roots[0].value.imag
    horizon = 7 / max(abs(rate), 1e-6 * function.scale)
    spacing = min(horizon / 200, 0.5 / frequency if frequency else np.inf)
    samples = min(_MAX_SAMPLES, int(horizon / spacing))
    times = spacing * np.arange(samples + 1)
    state = point.state
    largest = np.abs(state).max(axis=0) if state.any() else 1.0
    sizes = np.where(state != 0, np.abs(state), largest)
    push = np.random.default_rng(0).uniform(0.2, 1, state.shape) * (1e-8 if rate > 0 else 1e-5)
    keep_states = state.size <= _MAX_KEPT_VALUES
    history = study.whole_state(state + sizes * push)
    floors = 1e-20 * (np.abs(history).max(axis=1) + sizes.max())
    try:
        run = simulate(
            study.instance, times[-1], times, 1e-12, floors, keep_states, history, 100_000
        )
    except ComputationError:
        return None
    if run.states is not None:
        signals = (run.states[:, study.balance.rows] / sizes).reshape(len(times), -1)
    else:
        means = np.transpose([run.means[var.label] for var in study.balance.core.compartments])
        signals = means / (sizes @ study.instance.floats.probability)
    # Differences drop the constant shift that a changed conserved quantity leaves.
    return _dominant_exponent(np.diff(signals[len(times) // 3 :], axis=0), spacing)


def _dominant_exponent(signals: np.ndarray, spacing: float) -> complex | None:
    """By dynamic mode decomposition of the delay-embedded signals."""
    if not signals.any():
        return None
    left, sizes, _ = np.linalg.svd(signals, full_matrices=False)
    signals = (left * sizes)[:, :_SIGNALS]
    embedded = np.hstack(
        [signals[lag : len(signals) - 2 * _LAGS + lag] for lag in range(0, 2 * _LAGS, 2)]
    )
    left, sizes, _ = np.linalg.svd(embedded, full_matrices=False)
    path = (left * sizes)[:, sizes > max(1e-4 * sizes[0], 3e-11)]
    if not path.size:
        return None
    multipliers, modes = np.linalg.eig(np.linalg.lstsq(path[:-1], path[1:])[0].T)
    weights = np.abs(np.linalg.lstsq(modes, path[-1].astype(complex))[0])
    exponents = np.log(multipliers[weights > 0.05 * weights.max()].astype(complex)) / spacing
    best = exponents[np.argmax(exponents.real)]
    return complex(best.real, abs(best.imag))
