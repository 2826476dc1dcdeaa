"""The provers that a kind of claim can list."""

from epiproof.verify.prover.attempt import Prover
from epiproof.verify.prover.bifurcation import by_centre_manifold
from epiproof.verify.prover.decrease import by_decrease
from epiproof.verify.prover.direct import (
    by_derivative,
    by_elimination,
    by_halving,
    by_inward_field,
    by_oscillation,
    by_signs,
    by_stable_roots,
    by_unstable_root,
)
from epiproof.verify.prover.long_run import by_attraction, by_extinction, by_persistence

__all__ = [
    "Prover",
    "by_attraction",
    "by_centre_manifold",
    "by_decrease",
    "by_derivative",
    "by_elimination",
    "by_extinction",
    "by_halving",
    "by_inward_field",
    "by_oscillation",
    "by_persistence",
    "by_signs",
    "by_stable_roots",
    "by_unstable_root",
]
