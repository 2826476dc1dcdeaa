"""R0, equilibria and roots by dense floating-point methods. `None` is the oracle's own doubt."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.linalg import null_space

from audit.field import Field

_NEWTON_STEPS = 60
_ABSENT = 1e-11  # as a share of the population
_SAME = 1e-6
_ON_AXIS = 1e-7
_MOST_NODES = 90


@dataclass(eq=False)
class Rest:
    """An equilibrium."""

    oracle: "Oracle"
    state: np.ndarray

    def has(self, names):
        return bool(self.state[self.oracle.field.mask(names)].any())

    @property
    def is_endemic(self):
        return self.has(self.oracle.specimen.infected)

    @cached_property
    def is_regular(self):
        """Whether it is a simple root, away from every switch."""
        if self.oracle.field.is_near_switch(self.state):
            return False
        return abs(np.linalg.eigvals(self.oracle.jacobian(self.state))).min() > _ON_AXIS

    @cached_property
    def unstable_roots(self):
        roots = self.oracle.roots(self.state) if self.is_regular else None
        if roots is None or abs(roots.real).min() < _ON_AXIS:
            return None
        return int((roots.real > 0).sum())

    @cached_property
    def is_stable(self):
        if self.unstable_roots is not None:
            return self.unstable_roots == 0
        if self.oracle.field.is_near_switch(self.state):
            return None
        roots = self.oracle.roots(self.state)
        return False if roots is not None and roots.real.max() > 1e-4 else None

    def is_at(self, state):
        allowed = _SAME * np.maximum(self.state, state) + 100 * _ABSENT * self.oracle.scale
        return bool((abs(self.state - state) <= allowed).all())


class Oracle:
    def __init__(self, specimen, changes=None, starts=30):
        self.specimen, self.starts = specimen, starts
        self.values = specimen.parameters | (changes or {})
        self.field = Field(specimen, self.values)
        self.initial = self.field.state(specimen.initial)
        self.infected = self.field.mask(specimen.infected)

    @cached_property
    def totals(self):
        """Orthonormal rows that span the conserved linear totals, from rates at random states."""
        shape = (2, 4 * self.field.size, self.field.size)
        states, pasts = np.random.default_rng(0).random(shape) * self.initial.max()
        rates = self.field.rate(states, pasts if self.field.delay else None)
        return null_space(rates / np.linalg.norm(rates, axis=1, keepdims=True), 1e-11).T

    def residual(self, state):
        """Zero at the equilibria that have the totals of [initial]."""
        return self.field.rate(state) - (state - self.initial) @ self.totals.T @ self.totals

    def jacobian(self, state):
        """Of the residual: the zero root of each total has moved to −1."""
        return self.field.jacobian(state) - self.totals.T @ self.totals

    @cached_property
    def disease_free(self):
        state, occupied = (
            self.field.state(self.specimen.naive),
            self.field.mask(self.specimen.naive),
        )
        for _ in range(_NEWTON_STEPS):
            step = np.linalg.lstsq(self.jacobian(state)[:, occupied], -self.residual(state))[0]
            state[occupied] += step
            if abs(step).max() < 1e-13 * state.max():
                break
        return Rest(self, np.where(state > _ABSENT * state.max(), state, 0))

    @cached_property
    def scale(self):
        return self.disease_free.state.max()

    @cached_property
    def R0(self):
        block, state = np.ix_(self.infected, self.infected), self.disease_free.state
        new = self.field.jacobian(state, only_infections=True)[block]
        transitions = new - self.field.jacobian(state)[block]
        return float(abs(np.linalg.eigvals(new @ np.linalg.inv(transitions))).max())

    @cached_property
    def endemic(self):
        """By Newton's method from many starts, with each strain and class present or absent."""
        rng, field = np.random.default_rng(1), self.field
        count = self.starts * field.class_count * len(self.specimen.strains)
        states = self.scale * rng.random((count, field.size)) ** 2
        states[:, self.infected] *= 10 ** rng.uniform(-4, 0, (count, 1))
        for strain in self.specimen.strains:
            is_present = rng.random((count, field.class_count)) < 0.75
            states[:, field.mask(strain)] *= np.tile(is_present, len(strain))
        found = []
        for rest in self.settled(states) + self.settled(states, per_head=True):
            is_new = not any(other.is_at(rest.state) for other in found)
            if rest.is_endemic and is_new and self.infection_rests(rest.state):
                found.append(rest)
        return found

    def infection_rests(self, state):
        """A trace of infection that is still dying out has a tiny rate, but not for its size."""
        present = self.infected & (state > 0)
        turnover = abs(self.field.jacobian(state)) @ state
        return bool((abs(self.field.rate(state)) <= 1e-6 * turnover + 1e-15 * state)[present].all())

    def settled(self, states, per_head=False):
        """The equilibria that Newton's method reaches from these states, within the orthant.
        Rates per head of the infected keep it from sliding to the disease-free state."""
        found, nudge = [], 1e-14 * np.eye(self.field.size)
        for _ in range(_NEWTON_STEPS):
            residuals, jacobians = self.residual(states), self.jacobian(states) - nudge
            if per_head:
                shares = residuals * self.infected / np.where(states > 0, states, np.inf)
                jacobians -= shares[..., None] * np.eye(self.field.size)
            with np.errstate(all="ignore"):
                is_usable = np.isfinite(residuals.sum(1)) & (abs(np.linalg.det(jacobians)) > 0)
            states, residuals, jacobians = (x[is_usable] for x in (states, residuals, jacobians))
            steps = -np.linalg.solve(jacobians, residuals[..., None])[..., 0]
            # On a line of equilibria the steps need not shrink, but each rate is lost in rounding.
            turnover = (abs(jacobians) @ states[..., None])[..., 0]
            is_done = (abs(residuals) <= 1e-13 * turnover + 1e-20 * self.scale).all(1)
            found += list(states[is_done])
            states = np.clip(states + steps, states / 50, 1e4 * self.scale)[~is_done]
            if not len(states):
                break
        return [Rest(self, np.where(x > _ABSENT * self.scale, x, 0)) for x in found]

    def roots(self, state):
        """With a delay, those of the generator on Chebyshev nodes (Breda, Maset and Vermiglio
        2005). There are enough nodes for every root on the right, or else no answer."""
        whole, delay = self.jacobian(state), self.field.delay
        if not delay:
            return np.linalg.eigvals(whole)
        lagged = self.field.delayed_jacobian(state)
        present, size = whole - lagged, len(whole)
        turns = np.exp(2j * np.pi * np.arange(12) / 12)[:, None, None]
        frozen = np.linalg.eigvals(present + turns * lagged)
        frequency = abs(frozen[frozen.real > -0.3 * abs(frozen)]).max(initial=0)
        nodes = 12 + int(frequency * delay)
        if nodes > _MOST_NODES:
            return None
        remembered = np.eye(size)[lagged.any(axis=0)]
        times = delay * (np.cos(np.pi * np.arange(nodes + 1) / nodes) - 1) / 2
        slopes = BarycentricInterpolator(times, np.eye(nodes + 1)).derivative(times)
        oldest = np.eye(nodes)[-1:]
        generator = [
            [present, np.kron(oldest, lagged @ remembered.T)],
            [np.kron(slopes[1:, :1], remembered), np.kron(slopes[1:, 1:], np.eye(len(remembered)))],
        ]
        return np.linalg.eigvals(np.block(generator))

    @np.errstate(all="ignore")  # a solution that turns negative can blow up
    def solution(self, start, until, steps):
        """From a constant history, by Heun's method with a step that divides the delay."""
        lag = int(np.ceil(steps * self.field.delay / until))
        step = self.field.delay / lag if lag else until / steps
        states = [start]
        for now in range(steps):
            before, after = None, None
            if lag:
                before, after = states[max(now - lag, 0)], states[max(now + 1 - lag, 0)]
            slope = self.field.rate(states[-1], before)
            guess = states[-1] + step * slope
            states.append(states[-1] + step * (slope + self.field.rate(guess, after)) / 2)
        return np.array(states)
