"""Lays out the arrays of one run. Compiled code allocates nothing."""

from __future__ import annotations

import numpy as np

from epiproof.numeric.compile.lanes import zeros
from epiproof.numeric.instance import Instance
from epiproof.numeric.simulation.clock import CLOCK
from epiproof.numeric.simulation.field import bound, field_of, weight_rows
from epiproof.numeric.simulation.history import History
from epiproof.numeric.simulation.linear import Linear, border_of
from epiproof.numeric.simulation.march import NEEDS_HISTORY, RING_FULL, march
from epiproof.numeric.simulation.past import Past, empty_ring, enlarged
from epiproof.numeric.simulation.record import Record
from epiproof.numeric.simulation.step import CompiledEquations, Scales, StepArrays
from epiproof.numeric.simulation.stops import stops
from epiproof.numeric.simulation.tableau import POINTS, STAGES

_FIRST_RING = 8  # a power of two
_NEGLIGIBLE = 1e-12  # of the smallest compartment at the start
_SEED = 1e-20  # of a compartment's mean
_SMALL_MATRIX = 40
_WORK_BETWEEN_PAUSES = 20_000_000
_FEWEST_STEPS = 10
_FEWEST_FORCED_STEPS = 200  # where the equations hold t: at rest, nothing announces a pulse


def _shares(instance: Instance) -> np.ndarray:
    """The last susceptibles of a hub need not be followed to their last digit. A trace of
    infection in one class must be, since it can grow into an outbreak of its own."""
    model = instance.model
    seeds = model.infected or model.compartments
    return np.array([_SEED if var in seeds else 1.0 for var in model.compartments])


class Integration:
    """A run in progress."""

    def __init__(
        self,
        instance: Instance,
        history: History,
        until: float,
        times: np.ndarray,
        rtol: float,
        atol: np.ndarray,
        keep_states: bool,
    ) -> None:
        self.instance, self.history, self.until = instance, history, until
        self.field, evaluator, start = field_of(instance.system), instance.floats, history.start
        count, n = start.shape
        rates, jacobian = bound(self.field, evaluator)
        self.equations = CompiledEquations(rates, jacobian, np.zeros((self.field.outputs, n)))
        self._weights = [weight_rows(total.weights, evaluator) for total in self.field.form.sums]
        plan = self.field.plan
        cheap = [rows[:0] if len(rows) > _SMALL_MATRIX else rows for rows in self._weights]
        self.linear = Linear(plan, border_of(cheap, n), zeros(plan.rows, n))
        self.step = StepArrays(start.copy(), zeros(count, n), zeros(count, n), zeros(2))
        self._lay_out_past()
        peaks = np.abs(start).max(axis=1)
        self._set_clock(rtol, peaks)
        negligible = self.clock["negligible"]
        floors = np.where(peaks < negligible, atol + rtol * negligible, atol)
        probability = np.array(evaluator.probability, dtype=float)
        self.scales = Scales(probability, _shares(instance), floors, *np.zeros((2, count, n)))
        self.record = Record(
            np.append(times, np.full(STAGES, np.inf)),
            np.zeros((len(times), count, 1)),
            np.zeros((len(times) if keep_states else 0, count, n)),
            np.zeros((count, 1)),
            zeros(count, 1),
            atol,
            peaks,
            np.zeros((count, 3)),
        )

    def _lay_out_past(self) -> None:
        system, start, lagged = self.instance.system, self.history.start, self.field.lagged
        sources = [system.compartments.index(var.present) for var in lagged]
        kept, places = np.unique(np.array(sources, dtype=np.intp), return_inverse=True)
        delays = np.array([self.instance.delays[var.lag] for var in lagged], dtype=float)
        exprs = tuple(expr for row, expr in enumerate(self.history.exprs) if row in sources)
        self.stops = stops(self.instance.floats, system.uncoupled_rates, exprs, delays, self.until)
        shape = (len(lagged), start.shape[1])
        ring = empty_ring(kept, start.shape[1], _FIRST_RING)
        self.past = Past(delays, places, zeros(2, *shape), zeros(*shape), zeros(len(lagged)), ring)
        self.past.history[...] = start[sources, :, None]

    def _set_clock(self, rtol: float, peaks: np.ndarray) -> None:
        self._clocks = np.zeros(1, CLOCK)
        self.clock = clock = self._clocks[0]
        until, delays = self.until, self.past.delays
        fewest = _FEWEST_STEPS if self.instance.system.autonomous else _FEWEST_FORCED_STEPS
        clock["rtol"], clock["peak"] = rtol, peaks.max()
        clock["negligible"] = _NEGLIGIBLE * peaks[peaks > 0].min(initial=1.0)
        clock["wanted"], clock["max_h"] = until / 1000, until / fewest
        clock["longest"] = delays.max(initial=0.0)
        clock["memory"] = delays[delays <= until].max(initial=0.0)
        clock["history_end"] = 0.0 if self.history.values is None else clock["longest"]

    def advance(self, most: int) -> int:
        """Tries at most that many steps, for a fraction of a second: Python sees Ctrl-C only in
        between. Returns march's status."""
        n, rows = self.instance.class_count, sum(map(len, self._weights))
        if len(self.linear.border.vector) < rows:
            # A large matrix joins Newton's system, at n³ a step, once leaving it out has cost more.
            most = min(most, rows // 4)
            if self.clock["struggles"] > rows / 2:
                self.linear = self.linear._replace(border=border_of(self._weights, n))
        plan, unknowns = self.linear.plan, len(self.linear.border.vector)
        cost = 100 + (8 * (plan.rows + rows) + len(plan.factor)) * n + unknowns**3 // 3
        attempts = min(most, 1 + _WORK_BETWEEN_PAUSES // cost)
        parts = (self.equations, self.past, self.linear, self.step, self.scales, self.record)
        status = march(*parts, self.stops, self._clocks, attempts)
        if status == RING_FULL:
            self.past = self.past._replace(ring=enlarged(self.past.ring, self.clock["oldest"]))
        elif status == NEEDS_HISTORY:
            self._supply_history()
        return int(status)

    def _supply_history(self) -> None:
        assert self.history.values is not None
        past, (t, h, margin) = self.past, (self.clock[name] for name in ("t", "h", "margin"))
        sides = np.clip(POINTS * h, margin, h - margin)
        for lag, delay in enumerate(past.delays):
            times = (t - delay) + sides
            points, lanes = np.nonzero(times < 0)
            if len(points):
                row = past.ring.kept[past.places[lag]]
                past.history[points, lag, :, lanes] = self.history.values(row, times[points, lanes])
        self.clock["has_history"] = 1
