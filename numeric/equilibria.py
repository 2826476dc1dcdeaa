"""All feasible equilibria: from the closed forms where there are some, and else by search."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np
from flint import arb, fmpq
from sympy import Expr

from epiproof.analytic.algebra.rational import TooLarge, coefficients
from epiproof.analytic.derivations.monotonicity import concave_response, direction, is_all_positive
from epiproof.analytic.derivations.steady_states import (
    Branch,
    Family,
    disease_free_branches,
    family,
    reference_branch,
)
from epiproof.analytic.model.claims import EquilibriumKind
from epiproof.analytic.model.symbols import Var, has_state
from epiproof.analytic.structure.assumptions import widest_domain
from epiproof.analytic.structure.infections import supports, vanishing
from epiproof.analytic.structure.structure import structure_with
from epiproof.analytic.structure.switches import has_switches
from epiproof.numeric.backends import BALL
from epiproof.numeric.balance import Balance, magnitude
from epiproof.numeric.class_supports import class_supports
from epiproof.numeric.continuum import susceptible_state
from epiproof.numeric.fixed_point import concave_fixed_points
from epiproof.numeric.scalar_roots import DECADES, POSITIVE_GRID, polynomial_roots, scanned_roots

_MAX_LISTED = 12  # of a model without infection, which can have infinitely many
_STARTS = 8
_BATCH_VALUES = 2_000_000


@dataclass(frozen=True, eq=False)
class SteadyState:
    kind: EquilibriumKind
    state: np.ndarray
    absent: frozenset[Var]  # the infected compartments that are empty


class SteadyStates:
    """The equilibria, found when they are first asked for. A search also starts from `near`."""

    def __init__(self, balance: Balance, near: Sequence[SteadyState] = ()) -> None:
        self._balance, self._core = balance, balance.core
        self._solver = _Solver(balance, near)
        self._judgement: str | None = None

    def _found(self, is_endemic: bool) -> list[SteadyState]:
        structure = self._balance.structure
        wanted = (
            []
            if structure.growth
            else [p for p in supports(self._core)[0] if bool(p) == is_endemic]
        )
        return [
            point for present in wanted for point in self._solver.points(family(structure, present))
        ]

    @cached_property
    def _free(self) -> list[SteadyState]:
        found = self._found(False)
        if not self._core.infected:
            found.sort(key=self._rank)
            self._solver.is_complete &= len(found) <= _MAX_LISTED
            return found[:_MAX_LISTED]
        if self._core.disease_free and not found:
            plain = structure_with(replace(self._core, disease_free=()), ())
            return SteadyStates(Balance(self._balance.instance, plain)).of_kind("disease_free")
        return sorted(found, key=self._rank)

    @cached_property
    def _endemic(self) -> list[SteadyState]:
        return sorted(self._found(True), key=self._rank)

    def of_kind(self, kind: str | None) -> list[SteadyState]:
        """Disease-free states the fullest first; endemic ones by falling prevalence; and in a
        model without infection, the nearest to [initial] first."""
        return self._endemic if kind == "endemic" else [p for p in self._free if p.kind == kind]

    @property
    def points(self) -> tuple[SteadyState, ...]:
        return (*self._free, *self._endemic)

    @property
    def known(self) -> tuple[SteadyState, ...]:
        """Those that have been found so far."""
        return (*self.__dict__.get("_free", ()), *self.__dict__.get("_endemic", ()))

    @property
    def is_complete(self) -> bool:
        """Whether the methods used leave no feasible equilibrium out. That is only their own
        belief, until the list has been `judged`."""
        if self._judgement is not None:
            return not self._judgement
        return self.points is not None and self._solver.is_complete and supports(self._core)[1]

    @property
    def doubt(self) -> str:
        """Why the list is not complete."""
        return (
            self._judgement or "The equilibria come from a numerical search, which could miss one"
        )

    def judged(self, doubt: str) -> None:
        """Records the checker's doubt, which is empty if it showed the list to be complete."""
        self._judgement = doubt

    def adopt(self, kind: EquilibriumKind, states: Sequence[np.ndarray]) -> bool:
        """Takes over a complete list, and keeps the points that it has already. False if one that
        is not on the list has a negative compartment, and so may have been judged infeasible."""
        missing, kept, is_whole = list(states), [], True
        for point in self.of_kind(kind):
            same = [i for i, state in enumerate(missing) if is_same_state(state, point.state)]
            if same:
                del missing[same[0]]
            elif kind != "equilibrium" and (point.state < 0).any():
                is_whole = False
            else:
                continue
            kept.append(point)
        for state in missing:
            empty = (x for x, row in zip(self._core.compartments, state) if not row.any())
            kept.append(
                SteadyState(kind, state, frozenset(empty).intersection(self._core.infected))
            )
        if kind == "endemic":
            self._endemic = sorted(kept, key=self._rank)
        elif kept != self._free:
            self._free = kept if self._core.disease_free else sorted(kept, key=self._rank)
            self.__dict__.pop("reference", None)
        return is_whole

    def _rank(self, point: SteadyState) -> tuple[float, ...]:
        if point.kind == "disease_free":
            return -int(point.state.any(axis=1).sum()), -point.state.sum()
        if point.kind == "equilibrium":
            return (float(np.linalg.norm(point.state - self._balance.start)),)
        infected = [self._core.compartments.index(var) for var in self._core.infected]
        return (-point.state[infected].sum(axis=0) @ self._balance.instance.floats.probability,)

    @property
    def is_searched(self) -> bool:
        """Whether Newton's method stood in for a closed form."""
        return self.points is not None and self._solver.is_searched

    @cached_property
    def reference(self) -> np.ndarray | None:
        """The state that R0 refers to. [disease_free] may name one that is no equilibrium."""
        branches = disease_free_branches(self._balance.structure) if self._core.disease_free else ()
        given = [state for b in branches or () if _is_scalar(b) for state in self._solver.states(b)]
        branch = reference_branch(self._balance.structure) if self._core.infected else None
        if (
            branch and branch.chosen and not branch.unknowns
        ):  # a search may add others of a continuum
            forms = list(self._solver.states(branch))
            free = self.of_kind("disease_free")
            given += [p.state for p in free if is_same_state(p.state, forms[0])]
        return next(iter([*given, *(point.state for point in self.of_kind("disease_free"))]), None)


def searched_points(balance: Balance) -> list[SteadyState]:
    """By Newton's method alone, as a second opinion on the closed forms."""
    solver = _Solver(balance, ())
    unsolved = (Family(present, None, frozenset()) for present in supports(balance.core)[0])
    return [point for each in unsolved for point in solver.points(each)]


class _Solver:
    def __init__(self, balance: Balance, near: Sequence[SteadyState]) -> None:
        self.balance, self.near, self.core = balance, near, balance.core
        self.instance = balance.instance
        self.is_searched = False
        self.domain = widest_domain(self.instance.model)
        self.is_signed = bool(self.core.infected) and is_all_positive(self.core, self.domain)
        # With infection, elimination drops factors that cannot vanish if nothing is negative.
        self.is_complete = self.is_signed or not self.core.infected

    def points(self, forms: Family) -> list[SteadyState]:
        absent = frozenset(self.core.infected) - forms.present
        branches = forms.branches
        is_explicit = branches is not None and not len(self.balance.shared_totals)
        states = []
        for branch in branches or () if is_explicit else ():
            found = [*self.states(branch)] if _is_scalar(branch) else self._mixed_states(branch)
            is_explicit &= found is not None and not any(np.isnan(x).any() for x in found)
            states += found or []
        apart = self._class_supports(forms, absent, is_explicit)
        if not is_explicit or apart is None or apart:
            self.is_complete, self.is_searched = False, True
        if is_explicit and forms.assumed and not self._are_nonzero(forms.assumed):
            self.is_complete = False  # the equilibria may form a line
        is_open = self.core.infected and not forms.present and not is_explicit
        if (
            is_open
            and not self.core.disease_free
            and (everyone := susceptible_state(self.balance)) is not None
        ):
            states = [everyone]
        elif not is_explicit or not (self.is_signed or self.is_complete):
            states += self._searched(absent)
        states += [state for classes in apart or () for state in self._searched(absent, classes)]
        kind: EquilibriumKind = "endemic" if forms.present else "disease_free"
        kept: list[np.ndarray] = []
        for state in states:
            rest = self._accepted(state, forms.present, absent)
            if rest is not None and not any(is_same_state(rest, other) for other in kept):
                kept.append(rest)
        return [SteadyState(kind if self.core.infected else "equilibrium", s, absent) for s in kept]

    def _are_nonzero(self, exprs: frozenset[Expr]) -> bool:
        constants = tuple(sorted((e for e in exprs if not has_state(e)), key=str))
        values = self.instance.floats.table((*constants, *map(magnitude, constants)))
        return bool(np.all(np.abs(values[: len(constants)]) > 1e-12 * values[len(constants) :]))

    def _class_supports(
        self, forms: Family, absent: frozenset[Var], is_explicit: bool
    ) -> list[np.ndarray] | None:
        """Where classes can be infected apart from one another, the sets of them that can."""
        is_coupled = any(x.role == "coupling" for x in vanishing(self.core, forms.present | absent))
        if not forms.present or self.instance.class_count == 1 or (is_explicit and is_coupled):
            return []
        return class_supports(self.balance, absent)

    def _accepted(
        self, state: np.ndarray, present: frozenset[Var], absent: frozenset[Var]
    ) -> np.ndarray | None:
        if not np.isfinite(state).all():
            return None
        if self.core.infected:
            is_signed = self.balance.is_population
            if np.any(is_signed & (state < -1e-13 * np.abs(state).max(axis=0))):
                return None
            state = np.where(is_signed, np.maximum(state, 0), state)
            if not all(state[self.core.compartments.index(var)].max() > 0 for var in present):
                return None
        if self.balance.imbalance(state) < 1e-11:
            return state
        polished = self.balance.settle(state, absent)
        if polished is not None and np.allclose(polished, state, 1e-3, 1e-9 * np.abs(state).max()):
            return polished
        return state if self.balance.imbalance(state) < 1e-7 else None

    def states(self, branch: Branch) -> Iterator[np.ndarray]:
        exprs = tuple(dict(branch.values)[var] for var in self.core.compartments)
        roots = self._roots(branch) if branch.unknowns else [None]
        for root in roots:
            if not self.core.has_classes:
                # Balls keep every digit of a small difference, and show one that is 0.
                inputs = {} if root is None else {branch.unknowns[0]: arb(root)}
                balls = self.instance.on(BALL).table(exprs, inputs)
                yield np.array([[_midpoint(ball)] for ball in balls[:, 0]])
            else:
                inputs = {} if root is None else {branch.unknowns[0]: np.float64(float(root))}
                yield self.instance.floats.table(exprs, inputs)

    def _mixed_states(self, branch: Branch) -> list[np.ndarray] | None:
        response = concave_response(branch, self.core, self.domain) if self.is_signed else None
        if response is None:
            return None
        floats, exprs = (
            self.instance.floats,
            tuple(dict(branch.values)[x] for x in self.core.compartments),
        )
        roots = concave_fixed_points(self.core.couplings[0], response, floats)
        return roots and [floats.table(exprs, {branch.unknowns[0]: root}) for root in roots]

    def _roots(self, branch: Branch) -> Sequence[arb | float]:
        unknown, residual = branch.unknowns[0], branch.residuals[0]
        if (parts := _polynomial(residual, unknown)) is not None:
            numbers = self._rationals(parts)
            if numbers is not None and any(numbers):
                with BALL.context():
                    return polynomial_roots(numbers)
        evaluate = self.instance.floats.function((residual, magnitude(residual)))

        def function(values: np.ndarray) -> np.ndarray:
            pieces = -(-len(values) * self.instance.class_count // _BATCH_VALUES)
            batches = [values] if pieces == 1 else np.array_split(values, min(pieces, len(values)))
            results = [
                [(y + 0 * x[:, None])[:, 0] for y in evaluate({unknown: x[:, None]})]
                for x in batches
            ]
            return np.concatenate(results, axis=1)

        if self.is_signed and not has_switches(self.core) and direction(branch, self.domain):
            return [0.0, *scanned_roots(function, DECADES)]
        self.is_complete = False
        if self.is_signed:
            return [0.0, *scanned_roots(function, POSITIVE_GRID)]
        centre = np.ravel(self.balance.values(self.balance.start)[unknown])[0]
        around = centre + np.linspace(-20, 20, 1601)
        grid = np.unique([*-POSITIVE_GRID, *POSITIVE_GRID, *around])
        roots = [0.0, *scanned_roots(function, around), *scanned_roots(function, grid)]
        return sorted(roots, key=lambda x: abs(x - centre))[: 4 * _MAX_LISTED]

    def _rationals(self, exprs: tuple[Expr, ...]) -> list[fmpq] | None:
        """Exact where the parameters make them so, which keeps a double root double."""
        exact = [expr.xreplace(self.instance.floats.exact) for expr in exprs]
        if all(value.is_Rational for value in exact):
            return [fmpq(int(value.p), int(value.q)) for value in exact]
        balls = self.instance.on(BALL).table(exprs)[:, 0]
        if not all(ball.is_finite() for ball in balls):
            return None
        return [fmpq(0) if ball.contains(0) else ball.mid().fmpq() for ball in balls]

    def _searched(
        self, absent: frozenset[Var], classes: np.ndarray | None = None
    ) -> list[np.ndarray]:
        """With infection in the given classes alone, if any are given."""
        balance, draw = self.balance, np.random.default_rng(0)
        start = balance.start
        scale = np.abs(start).sum(axis=0) if np.abs(start).sum(axis=0).all() else 1.0
        settle = partial(balance.settle, absent=absent, classes=classes)
        found = [settle(p.state) for p in self.near if p.absent == absent and classes is None]
        found.append(settle(start, known=found))
        is_infected = np.array([var in self.core.infected for var in self.core.compartments])
        for attempt in range(_STARTS // 3 if self.near or classes is not None else _STARTS):
            shares = draw.dirichlet(np.ones(len(start) + 1))[:-1, None]
            if self.core.infected:
                guess = scale * shares * np.where(is_infected, 0.1 ** (attempt % 4), 1)[:, None]
            else:
                guess = start + scale * draw.normal(size=shares.shape) * 2.0 ** (attempt % 5 - 1)
            guess = np.broadcast_to(guess, start.shape)
            found.append(settle(guess, known=found))
            if attempt % 3 == 0:
                found.append(settle(guess, pace=self._pace(guess), known=found))
        noise = 1e-12 * np.max(scale)
        settled = [state for state in found if state is not None]
        return [state * (np.abs(state).max(axis=1, keepdims=True) > noise) for state in settled]

    def _pace(self, state: np.ndarray) -> float:
        """A time step over which the typical class changes little."""
        typical = int(self.instance.floats.probability.argmax())
        slopes = [abs(term.values[typical]) for term in self.balance.jacobian(state).terms]
        return 0.1 / (max(slopes, default=0) or 1)


def is_same_state(a: np.ndarray, b: np.ndarray) -> bool:
    sizes = np.maximum(np.abs(a), np.abs(b)).max(axis=1, keepdims=True)
    return bool(np.all(np.abs(a - b) <= 1e-7 * sizes + 1e-14 * sizes.max()))


def _midpoint(ball: arb | int) -> float:
    ball = arb(ball)
    return np.nan if not ball.is_finite() else 0.0 if ball.contains(0) else float(ball.mid())


def _is_scalar(branch: Branch) -> bool:
    """Whether at most one number is left to find."""
    count = len(branch.unknowns)
    return count == len(branch.residuals) <= 1 and not any(x.per_class for x in branch.unknowns)


@lru_cache(maxsize=1024)
def _polynomial(residual: Expr, unknown: Var) -> tuple[Expr, ...] | None:
    try:
        parts = coefficients(residual, unknown)
    except TooLarge:
        return None
    return None if parts is None else tuple(parts)
