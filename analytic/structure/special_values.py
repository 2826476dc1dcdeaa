"""Finds the parameter values that change a model's structure.

Formulas are derived for general parameters. At μ = 0, or where births equal deaths, a term drops
out or a quantity becomes conserved, and the general formulas no longer apply. Those parameters,
and no others, are then put in before anything is derived.
"""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.linear import independent_columns
from epiproof.analytic.algebra.rational import is_finite, is_zero, substituted
from epiproof.analytic.algebra.terms import monomials, undelayed
from epiproof.analytic.model.model import Assignments, Model
from epiproof.analytic.model.symbols import Absolute, Reduction, Value, Var, has_state, states
from epiproof.analytic.structure.system import Coupling, System

SpecialValues = tuple[tuple[sp.Symbol, Expr], ...]


@dataclass(frozen=True)
class _Coefficients:
    """The coefficient of each term, and the matrix whose null space holds conserved quantities."""

    entries: tuple[Expr, ...]
    rows: tuple[tuple[Expr, ...], ...]
    symbols: tuple[sp.Symbol, ...]
    in_floats: Callable[..., tuple[list[float], list[list[float]]]]


def find_special_values(system: System, model: Model) -> SpecialValues:
    table = _coefficients(system)
    given = dict(model.parameters)
    exact = {s: v for s, v in given.items() if not isinstance(s, Var)}
    powers = (p.exp for p in sp.Tuple(*system.expressions).atoms(sp.Pow) if has_state(p.base))
    exponents = {s for power in powers for s in power.free_symbols if s in exact}
    whole = {s: exact[s] for s in sorted(exponents, key=str) if exact[s].is_Integer}
    # Without its delay a stage stays empty, and a threshold of 0 is met from the start.
    instant = sp.Tuple(*(x for x in (*system.delays, *system.thresholds) if x.xreplace(exact) == 0))
    whole |= {s: exact[s] for s in sorted(instant.free_symbols, key=str) if exact.get(s) == 0}
    values = {s: _stand_in(s, given.get(s), exact) for s in table.symbols}
    if _is_plainly_general(system, [float(value) for value in values.values()]):
        return tuple(whole.items())
    return tuple((_needed(system, values, given) | whole).items())


def _stand_in(symbol: sp.Symbol, value: Value | None, exact: dict[sp.Symbol, Expr]) -> Expr:
    """One number for a quantity, such that zeros and ties among lists survive."""
    if value is None or getattr(symbol, "role", "") == "matrix":
        return sp.Rational(random.Random(symbol.name).randint(1001, 1999), 1009)
    if not isinstance(value, tuple):
        return value
    draw = random.Random(0)
    mixing = [draw.randint(1000, 9999) for _ in value]
    return sp.Add(*(w * v.xreplace(exact) for w, v in zip(mixing, sp.Tuple(*value)))) / sum(mixing)


def _is_plainly_general(system: System, values: list[float]) -> bool:
    try:
        with np.errstate(all="ignore"):
            entries, rows = _coefficients(system).in_floats(*map(np.float64, values))
        sizes = np.abs(np.array([1.0, *entries], dtype=float))
        rank = np.linalg.matrix_rank(np.array(rows, dtype=float), rtol=1e-11) if rows else 0
    except (ArithmeticError, ValueError, TypeError, np.linalg.LinAlgError):
        return False
    return bool(sizes.min() > 1e-11 * sizes.max() and rank == _signature(system, ())[1])


@lru_cache(maxsize=1024)
def _signature(system: System, special_values: SpecialValues) -> tuple[tuple[bool, ...], int]:
    """Which terms vanish or are 0/0, and the rank."""
    table, values = _coefficients(system), dict(sorted(special_values, key=lambda put: put[1] == 0))
    lost = tuple(
        not is_finite(value := entry.xreplace(values)) or is_zero(value) for entry in table.entries
    )
    distinct = {entry for row in table.rows for entry in row}
    put = {entry: substituted(entry, values) for entry in distinct}
    rows = [[put[entry] for entry in row] for row in table.rows]
    finite = [row for row in rows if all(map(is_finite, set(row)))]
    return lost, len(independent_columns(finite))


def _needed(
    system: System, values: dict[sp.Symbol, Expr], given: dict[sp.Symbol, Value]
) -> dict[sp.Symbol, Expr]:
    special_values = {symbol: value for symbol, value in values.items() if symbol in given}
    target = _signature(system, tuple(special_values.items()))

    def suffices(trial: dict[sp.Symbol, Expr]) -> bool:
        return _signature(system, tuple(trial.items())) == target

    zeros = {symbol: value for symbol, value in special_values.items() if value == 0}
    if suffices(zeros):
        special_values = zeros
    for symbol in sorted(special_values, key=lambda symbol: special_values[symbol] == 0):
        if suffices(fewer := {s: v for s, v in special_values.items() if s != symbol}):
            special_values = fewer
    for first, second in combinations(list(special_values), 2):
        if (
            first in special_values
            and second in special_values
            and given[first] == given[second]
            and special_values[first] != 0
        ):
            tied = {
                s: second if v == first else v for s, v in special_values.items() if s != second
            }
            if suffices(tied := tied | {first: second}):
                special_values = tied
    # A stand-in is a list's true value only if all its entries are equal.
    return {
        s: v
        for s, v in special_values.items()
        if v.is_Symbol or not isinstance(s, Var) or _same(given[s])
    }


def _same(value: Value) -> bool:
    return len(set(value)) == 1


@lru_cache(maxsize=256)
def _coefficients(system: System) -> _Coefficients:
    moments = sorted(sp.Tuple(*system.expressions).atoms(Reduction), key=sp.default_sort_key)
    hidden = {m: sp.Dummy(f"moment{i}") for i, m in enumerate(moments) if not has_state(m)}
    hidden |= {a: sp.Max(a.args[0], -a.args[0]) for a in sp.Tuple(*system.rates).atoms(Absolute)}
    entries = [coupling.scale.xreplace(hidden) for coupling in system.couplings]
    rows: dict[Expr, list[Expr]] = defaultdict(lambda: [sp.S.Zero] * len(system.rates))
    for column, rate in enumerate(system.rates):
        for monomial, coefficient in monomials(rate.xreplace(hidden)).items():
            entries.append(coefficient)
            if monomial != 1:
                rows[undelayed(monomial)[0]][column] += coefficient
    distinct = tuple(dict.fromkeys(entry for entry in entries if not is_zero(entry)))
    symbols = tuple(sorted(sp.Tuple(*distinct).free_symbols, key=sp.default_sort_key))
    plain = {symbol: sp.Symbol(f"x{number}") for number, symbol in enumerate(symbols)}
    body = sp.Tuple(distinct, tuple(map(tuple, rows.values()))).xreplace(plain)
    in_floats = sp.lambdify(list(plain.values()), body, "math", docstring_limit=0)
    return _Coefficients(distinct, tuple(map(tuple, rows.values())), symbols, in_floats)


def specialised(system: System, special_values: SpecialValues) -> System:
    values = dict(special_values)
    if not values:
        return system

    def put(expr: Expr) -> Expr:
        delays = {
            var: var.through(var.kernel.mapped(lambda e: e.xreplace(values)))
            for var in states(expr)
        }
        return substituted(expr.xreplace(delays), values)

    def put_in_all(assignments: Assignments) -> Assignments:
        return tuple((var, put(expr)) for var, expr in assignments)

    def put_in_coupling(coupling: Coupling) -> Coupling:
        reduction = coupling.reduction
        inner = reduction.func(*reduction.args[:-1], put(reduction.summand), evaluate=False)
        return Coupling(coupling.symbol, put(coupling.scale), inner)

    return replace(
        system,
        rates=tuple(map(put, system.rates)),
        couplings=tuple(map(put_in_coupling, system.couplings)),
        initial=tuple(map(put, system.initial)),
        new_infections=put_in_all(system.new_infections),
        disease_free=put_in_all(system.disease_free),
    )
