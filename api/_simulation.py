"""The result of `simulate`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np

from epiproof.analytic.model.display import Plotted
from epiproof.analytic.model.model import Model
from epiproof.numeric.instance import Instance
from epiproof.numeric.simulation.run import Trajectory, simulate

Times: TypeAlias = "Sequence[float] | np.ndarray"


@dataclass(frozen=True, eq=False)
class Simulation(Trajectory, Plotted):
    """`means` holds each compartment's mean over classes at the times `t`."""

    model: Model = field(repr=False, kw_only=True)
    _run: tuple[float, float] = field(repr=False, kw_only=True)

    @cached_property
    def by_class(self) -> dict[str, np.ndarray]:
        """A row for each time and a column for each class. It costs a second run, so that the
        first needs no memory for it."""
        states = simulate(
            Instance(self.model), self._run[0], self.t, self._run[1], keep_states=True
        ).states
        assert states is not None
        return dict(zip(self.means, states.transpose(1, 0, 2)))


def simulation(model: Model, until: float, at: Times | None, rtol: float) -> Simulation:
    run = simulate(Instance(model), until, at, rtol)
    return Simulation(**vars(run), model=model, _run=(until, rtol))
