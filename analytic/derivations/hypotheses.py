"""The hypotheses of the next-generation method, on matrices of numbers.

With F ≥ 0 and V a nonsingular M-matrix, R0 − 1 has the sign of the growth rate of F − V
(van den Driessche and Watmough 2002). Without them the spectral radius means nothing.
"""

from __future__ import annotations

import numpy as np

NEGATIVE_GAIN = "some new infections are negative at the disease-free state"
NEGATIVE_MOVE = "one infected compartment empties another in proportion to its own size alone"
MULTIPLYING = (
    "the infected multiply even without the terms that read as new infections; "
    "name those under [new_infections]"
)
UNENDING = "some of the infected never recover, die or leave"
NO_TERM = "no term reads as a new infection; name such terms under [new_infections]"
NO_SLOPE = "the infected equations have no finite derivative at the disease-free state"

_ROUNDING = 1e-12


def failed_hypothesis(gains: np.ndarray, transitions: np.ndarray) -> str:
    """Why F and V give no R0, or nothing."""
    if not (np.isfinite(gains).all() and np.isfinite(transitions).all()):
        return NO_SLOPE
    moves = transitions - np.diag(transitions.diagonal())
    return failed_sign(gains, moves) or failed_decay(transitions)


def failed_sign(gains: np.ndarray, moves: np.ndarray) -> str:
    """`moves` holds entries of V that are off its diagonal."""
    if gains.min() < -_ROUNDING * np.abs(gains).max():
        return NEGATIVE_GAIN
    return NEGATIVE_MOVE if moves.max() > _ROUNDING * np.abs(moves).max() else ""


def failed_decay(transitions: np.ndarray) -> str:
    """With no positive entry off its diagonal, V is a nonsingular M-matrix if V⁻¹1 is positive.
    Leading axes are a batch."""
    try:
        stays = np.linalg.solve(transitions, np.ones((*transitions.shape[:-1], 1)))[..., 0]
        # Each stay must be ended by a real loss, and not by rounding in a closed loop.
        spent = (np.abs(transitions) @ stays[..., None])[..., 0]
        if (stays > 0).all() and spent.max() < 1e15:
            return ""
    except np.linalg.LinAlgError:
        pass
    return MULTIPLYING if is_growing(transitions) else UNENDING


def is_growing(transitions: np.ndarray) -> bool:
    """Whether x' = −Vx has a growing solution. Leading axes are a batch."""
    return bool(np.linalg.eigvals(transitions).real.min() < -1e-9 * np.abs(transitions).max())
