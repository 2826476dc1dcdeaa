"""What the oracle makes of a claim at one point: True, False, or None for its own doubt.

Of a global claim, True means only that nothing speaks against it.
"""

import re

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, root

from audit.oracle import Oracle

_NEAR_THRESHOLD = 1e-6


def admits(oracle, given):
    """`given` is empty, or compares R0 with a number."""
    return not given or truth(oracle, given) is True


def truth(oracle, holds):
    if match := re.fullmatch(r"R0 ([<>])=? (.+)", holds):
        return _is_positive((oracle.R0 - float(match[2])) * (1 if match[1] == ">" else -1))
    if match := re.fullmatch(r"count\((.+)\) == (\d)", holds):
        return _has_count(oracle, match[1], lambda count: count == int(match[2]))
    form, _, argument = holds.removesuffix(")").partition("(")
    return _FORMS[form](oracle, argument)


def _is_positive(number, margin=_NEAR_THRESHOLD):
    return bool(number > 0) if abs(number) > margin else None


def _negation(answer):
    return None if answer is None else not answer


def _every(answers):
    if False in answers:
        return False
    return True if answers and None not in answers else None


def _subjects(oracle, name):
    if name == "disease_free":
        return [oracle.disease_free]
    if name == "endemic":
        return oracle.endemic
    named = name.removeprefix("endemic_with(").removesuffix(")").split(", ")
    others = [strain[0] for strain in oracle.specimen.strains if strain[0] not in named]
    if "mutation" in oracle.specimen.features and "I" in named:
        others = []
    present = [rest for rest in oracle.endemic if all(rest.has([x]) for x in named)]
    return [rest for rest in present if not rest.has(others)]


def _has_count(oracle, name, is_allowed):
    rests = _subjects(oracle, name)
    is_continuum = len(rests) > 9
    if _is_positive(oracle.R0 - 1) is None:
        return None
    if not is_continuum and not all(rest.is_regular for rest in rests):
        return None
    return is_allowed(len(rests))


def _stable(oracle, name):
    return _every([rest.is_stable for rest in _subjects(oracle, name)])


def _unstable(oracle, name):
    return _every([_negation(rest.is_stable) for rest in _subjects(oracle, name)])


def _oscillates(oracle, name):
    answers = []
    for rest in _subjects(oracle, name):
        # Only a rightmost root near the axis is sure to be resolved, and right of the totals' −1.
        roots = oracle.roots(rest.state) if rest.is_regular else None
        if roots is None or roots.real.max() < -min(0.9, 1 / (oracle.field.delay or 1)):
            return None
        is_real = abs(roots.imag) < 1e-5
        pair, real = (roots.real[part].max(initial=-1e9) for part in (~is_real, is_real))
        answers.append(_is_positive(pair - real))
    return _every(answers)


def _attracts(oracle, name):
    """Of the solutions that start with every compartment occupied."""
    if _is_positive(oracle.R0 - 1) is None:
        return None
    targets = _subjects(oracle, name)
    if name == "disease_free" and oracle.endemic:
        return False
    rests = [oracle.disease_free, *oracle.endemic]
    holding = [rest for rest in rests if rest.is_stable or rest.state.all()]
    if len(holding) > 1 or any(rest not in targets for rest in holding):
        return False
    if all(rest.is_stable is False for rest in targets):
        return False
    # With several endemic states, the claim may mean one that is not the attractor.
    if len(targets) > 1 or not holding or any(rest.is_stable is None for rest in rests):
        return None
    return holding[0].is_stable and _is_reached(oracle, holding[0])


def _is_reached(oracle, target):
    """False if a solution keeps circling. Delays and jumps are left to the equilibria."""
    if oracle.field.delay or any(name.startswith("switch") for name in oracle.specimen.features):
        return True
    until = min(20 / -oracle.roots(target.state).real.max(), 3000)
    times = np.linspace(until / 2, until, 400)
    run = solve_ivp(
        lambda _, state: oracle.field.rate(state),
        (0, until),
        oracle.initial,
        "LSODA",
        times,
        rtol=1e-5,
        atol=1e-14 * oracle.scale,
    )
    if not run.success or (run.y.min() < 0 and target.is_endemic):
        return None
    earlier, later = np.split(abs(run.y.T - target.state) / oracle.scale, 2)
    if later.max() < 1e-3 or later.max() < 0.9 * earlier.max():
        return True
    crossings = np.count_nonzero(np.diff(np.sign(run.y[0] - target.state[0])))
    return False if crossings > 10 and later.max() > 0.995 * earlier.max() else None


def _persistent(oracle, name):
    """A bounded, persistent system has an equilibrium with that infection (Zhao 2017, 1.3.11)."""
    if _is_positive(oracle.R0 - 1) is None:
        return None
    if not any(rest.has([name]) for rest in oracle.endemic):
        return False
    without = [rest for rest in (oracle.disease_free, *oracle.endemic) if not rest.has([name])]
    return _every([_negation(rest.is_stable) for rest in without])


def _nonnegative(oracle, _):
    """Over a few delays, with two steps that must agree."""
    fastest = abs(np.linalg.eigvals(oracle.field.jacobian(oracle.initial))).max()
    until = min(6 * oracle.field.delay or 30, 40 / fastest)
    coarse, fine = (
        oracle.solution(oracle.initial, until, steps).min() / oracle.scale for steps in (150, 300)
    )
    if fine < -1e-5 and abs(coarse - fine) < 0.1 * -fine:
        return False
    can_turn_later = {"incompatible history", "lagged loss"} & set(oracle.specimen.features)
    return True if fine >= 0 and not can_turn_later else None


def _forward(oracle, parameter):
    """Follows the endemic branch a short way from the threshold, and looks at R0 there."""

    def at(value):
        return Oracle(oracle.specimen, oracle.values | {parameter: value})

    guess = oracle.values[parameter] / oracle.R0
    critical = brentq(lambda value: at(value).R0 - 1, guess / 2, guess * 2, xtol=1e-300)
    threshold = at(critical)
    free = threshold.disease_free.state
    _, sizes, directions = np.linalg.svd(threshold.jacobian(free))
    if sizes[-2] < 1e-7 or threshold.field.is_near_switch(free):
        return None
    direction = directions[-1] / directions[-1][oracle.infected].sum()

    def slope(level):
        def equations(unknowns):
            state, moved = free + level * unknowns[1:], at(critical * unknowns[0])
            return [*moved.residual(state) / level, unknowns[1:][oracle.infected].sum() - 1]

        found = root(equations, [1, *direction], tol=1e-11)
        return (found.x[0] - 1) / level * oracle.scale if abs(found.fun).max() < 1e-8 else np.nan

    far, near = slope(1e-6 * oracle.scale), slope(3e-7 * oracle.scale)
    return _is_positive(near, 1e-2) if abs(far - near) < 0.1 * abs(near) else None


def _trend(oracle, argument):
    parameter = argument.removeprefix("R0, ")
    moved = oracle.values | {parameter: oracle.values[parameter] * 0.999 or 1e-4}
    change = Oracle(oracle.specimen, moved).R0 / oracle.R0 - 1
    return _is_positive(change * np.sign(moved[parameter] - oracle.values[parameter]), 1e-10)


def _boundary_rates(oracle, argument):
    """The rates of a sum of compartments at random states where it has its bound."""
    total, _, bound = argument.partition(" <= ")
    summed = oracle.field.mask(total.split(" + "))
    states = np.random.default_rng(2).random((400, oracle.field.size)) ** 8
    states *= float(bound) / states[:, summed].sum(axis=1, keepdims=True)
    return oracle.field.rate(states)[:, summed].sum(axis=1) / float(bound)


def _invariant(oracle, argument):
    highest = _boundary_rates(oracle, argument).max()
    if highest > 1e-9:
        return False
    return True if highest < -1e-3 and not oracle.field.delay else None


def _lyapunov(oracle, argument):
    """Of a sum of compartments in one population, at states with the disease-free total."""
    summed = oracle.field.mask(argument.removesuffix(", disease_free").split(" + "))
    rng = np.random.default_rng(3)
    states = rng.random((400, oracle.field.size)) * 10 ** rng.uniform(-4, 0, (400, 1))
    states[:, oracle.field.mask("S")] += rng.random((400, 1))
    states *= oracle.disease_free.state.sum() / states.sum(axis=1, keepdims=True)
    growth = oracle.field.rate(states)[:, summed].sum(axis=1) / states[:, summed].sum(axis=1)
    return bool(growth.max() < 1e-9)


_FORMS = {
    "stable": _stable,
    "unstable": _unstable,
    "oscillates": _oscillates,
    "exists": lambda oracle, name: _has_count(oracle, name, lambda count: count > 0),
    "not exists": lambda oracle, name: _has_count(oracle, name, lambda count: count == 0),
    "unique": lambda oracle, name: _has_count(oracle, name, lambda count: count == 1),
    "attracts": _attracts,
    "persistent": _persistent,
    "nonnegative": _nonnegative,
    "forward": _forward,
    "backward": lambda oracle, parameter: _negation(_forward(oracle, parameter)),
    "increasing": _trend,
    "decreasing": lambda oracle, argument: _negation(_trend(oracle, argument)),
    "invariant": _invariant,
    "lyapunov": _lyapunov,
}
