"""The provers that a kind of claim can list, in the order in which to try them.

| Claim | Provers |
|---|---|
| ==, ~=, inequality | by_signs, by_halving |
| increasing, decreasing, independent | by_derivative |
| exists, unique, count | by_elimination, by_extinction, by_persistence, by_attraction |
| stable | by_linearisation, by_attraction |
| unstable, oscillates | by_linearisation |
| attracts | by_extinction, by_attraction |
| persistent | by_persistence |
| nonnegative, invariant | by_inward_field |
| lyapunov | by_decrease |
| forward, backward | by_centre_manifold |
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

Prover = Callable[..., Iterator[object]]


def _nothing(attempt: object) -> Iterator[object]:
    return iter(())


by_signs = by_halving = by_derivative = by_elimination = by_extinction = by_persistence = _nothing
by_attraction = by_linearisation = by_inward_field = by_decrease = by_centre_manifold = _nothing
