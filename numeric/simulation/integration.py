"""Lays out the arrays of one run. Compiled code allocates nothing."""

from __future__ import annotations

import numpy as np

from epiproof.numeric.instance import Instance
from epiproof.numeric.simulation.field import bound, field_of, weight_rows
from epiproof.numeric.simulation.history import History
from epiproof.numeric.simulation.linear import linear_system
from epiproof.numeric.simulation.march import CLOCK, NEEDS_HISTORY, RING_FULL, march
from epiproof.numeric.simulation.past import Past, enlarged
from epiproof.numeric.simulation.record import Record
from epiproof.numeric.simulation.step import Equations, Scales, Work
from epiproof.numeric.simulation.stops import stops
from epiproof.numeric.simulation.tableau import PAIRS, POINTS, STAGES

_FIRST_RING = 8  # a power of two
_TRACE = 1e-12  # of the smallest compartment at the start
_FEWEST_STEPS = 10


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
        self.instance, self.field = instance, field_of(instance.system)
        self.history, start = history, history.start
        evaluator, form, (count, n) = instance.floats, self.field.form, start.shape
        rates, jacobian = bound(form, evaluator, self.field.rates, self.field.jacobian)
        lag_weights = np.zeros((len(self.field.lagged), PAIRS), dtype=complex)
        self.equations = Equations(rates, jacobian, np.zeros((self.field.outputs, n)), lag_weights)
        weights = [weight_rows(total.weights, evaluator) for total in form.sums]
        self.linear = linear_system(self.field.plan, weights, n)
        self._lay_out_past(start, until)
        self._lay_out_work(start)
        peaks = np.abs(start).max(axis=1)
        self.first_peak = float(peaks.max())
        trace = _TRACE * peaks[peaks > 0].min(initial=1.0)
        floors = atol + rtol * trace * (peaks < trace)
        probability = np.array(evaluator.probability, dtype=float)
        self.scales = Scales(probability, floors, np.zeros((count, n)), np.zeros(count * n))
        self.record = Record(
            times,
            np.zeros((len(times), count)),
            np.zeros((len(times) * keep_states, count * n)),
            np.zeros((STAGES + 1, count)),
            atol,
            peaks,
            np.zeros((count, 3)),
        )
        self._clocks = np.zeros(1, CLOCK)
        self.clock = clock = self._clocks[0]
        clock["rtol"], clock["trace"], clock["peak"] = rtol, trace, peaks.max()
        clock["wanted"], clock["max_h"] = until / 1000, until / _FEWEST_STEPS
        clock["longest"] = self.past.delays.max(initial=0.0)
        clock["memory"] = self.past.delays[self.past.delays <= until].max(initial=0.0)

    def _lay_out_past(self, start: np.ndarray, until: float) -> None:
        system, evaluator, n = self.instance.system, self.instance.floats, start.shape[1]
        sources = [system.compartments.index(var.delayed(0)) for var in self.field.lagged]
        kept = sorted(set(sources))
        delays = np.array([self.instance.delays[var.delay] for var in self.field.lagged], float)
        exprs = tuple(expr for row, expr in enumerate(self.history.exprs) if row in kept)
        points = 1 if self.history.values is None else len(POINTS)
        self.stops = stops(evaluator, system.uncoupled_rates, exprs, delays, until)
        self.past = Past(
            delays,
            np.array([kept.index(i) for i in sources], dtype=np.intp),
            np.array(kept, dtype=np.intp),
            np.repeat(start[sources, None, :], points, axis=1),
            np.zeros((_FIRST_RING, 2)),
            np.zeros((_FIRST_RING, STAGES + 1, len(kept) * n)),
            np.zeros(STAGES),
        )

    def _lay_out_work(self, start: np.ndarray) -> None:
        size = start.size
        self.work = Work(
            np.zeros((STAGES + 1, size)),
            np.zeros((len(POINTS), len(self.field.form.inputs) * start.shape[1])),
            np.zeros((len(POINTS), size)),
            np.zeros((STAGES, size)),
            self.linear.pool.reshape(STAGES, -1),
            np.zeros(size),
            np.zeros(STAGES),
        )
        self.work.polynomial[STAGES] = start.ravel()
        self._last = np.zeros((STAGES, size))

    def advance(self, attempts: int) -> int:
        """Tries up to that many steps, and returns march's status."""
        parts = (self.equations, self.past, self.linear, self.work, self.scales, self.record)
        status = march(*parts, self._last, self.stops, self._clocks, attempts)
        if status == RING_FULL:
            self.past = enlarged(self.past, self.clock["oldest"], self.clock["stored"])
        elif status == NEEDS_HISTORY:
            self._supply_history()
        return int(status)

    def _supply_history(self) -> None:
        assert self.history.values is not None
        past, (t, h, margin) = self.past, (self.clock[name] for name in ("t", "h", "margin"))
        sides = np.clip(POINTS * h, margin, h - margin)
        for lag, delay in enumerate(past.delays):
            times = (t - delay) + sides
            if (is_early := times < 0).any():
                row = past.kept[past.places[lag]]
                past.before[lag, is_early] = self.history.values(row, times[is_early])
        self.clock["has_history"] = 1
