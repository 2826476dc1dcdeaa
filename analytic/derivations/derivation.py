"""All that is derived from a model, in the form in which an author would print it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.budget import within_terms
from epiproof.analytic.algebra.rational import (
    TooLarge,
    determinant,
    is_finite,
    size,
    tidy,
    without_leading_minus,
)
from epiproof.analytic.algebra.signs import MINUS, signs
from epiproof.analytic.derivations.linearisation import Characteristic, characteristic, jacobians
from epiproof.analytic.derivations.moments import Moment, moments_in, with_closed_moments
from epiproof.analytic.derivations.monotonicity import direction
from epiproof.analytic.derivations.next_generation import NextGeneration, next_generation
from epiproof.analytic.derivations.obstacles import jump_at_start, obstacle_to_R0
from epiproof.analytic.derivations.steady_states import (
    Branch,
    disease_free_branches,
    families,
    reference_branch,
)
from epiproof.analytic.model.display import Displayed, views
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import (
    R0,
    TIME,
    Reduction,
    Sojourn,
    Var,
    has_state,
    marked,
    states,
    with_exponentials,
)
from epiproof.analytic.structure.assumptions import widest_domain
from epiproof.analytic.structure.infections import new_infections
from epiproof.analytic.structure.structure import Structure, structure_of
from epiproof.analytic.structure.totals import LinearTotal

_MAX_CHARACTERISTIC_SIZE = 400
_READABLE_TERMS = 5_000


@dataclass(frozen=True)
class SteadyForm:
    """One form of equilibrium. `values` is whole if there are no `conditions` (pairs of equal
    sides); otherwise it holds their unknowns. `in_couplings` and `consistency` lead up to it."""

    present: tuple[Var, ...]
    values: tuple[tuple[Var, Expr], ...]
    conditions: tuple[tuple[Expr, Expr], ...] = ()
    in_couplings: tuple[tuple[Var, Expr], ...] = ()
    consistency: tuple[tuple[Expr, Expr], ...] = ()
    in_R0: tuple[tuple[Var, Expr], ...] = ()  # the values that are shorter in terms of R0
    is_monotone: bool = False  # the one condition has at most one positive root


@dataclass(frozen=True, eq=False)
class Derivation(Displayed):
    """`R0`, `disease_free`, `endemic`, `self_consistency`, `jacobians` and `characteristic` are
    the public fields. Each is None or empty where the model has no such closed form."""

    model: Model = field(repr=False)
    structure: Structure = field(repr=False)
    R0: Expr | None
    generation: NextGeneration | None = field(repr=False)
    infections: dict[Var, Expr] = field(repr=False)
    moments: tuple[Moment, ...] = field(repr=False)
    free_forms: tuple[SteadyForm, ...] = field(repr=False)
    other_forms: tuple[SteadyForm, ...] = field(repr=False)
    jacobians: dict[Expr, sp.ImmutableMatrix] = field(repr=False)
    factors: Characteristic | None = field(repr=False)
    free_factors: Characteristic | None = field(repr=False)
    obstacle: str = field(default="", repr=False)  # why the next-generation method gives no R0

    @property
    def disease_free(self) -> dict[str, Expr]:
        forms = self.free_forms[:1] if self.structure.reference is not None else ()
        return {var.label: e for form in forms for var, e in form.values}

    @property
    def lacks_disease_free(self) -> bool:
        """That there is none at all, rather than none in closed form."""
        return bool(self.model.infected) and disease_free_branches(self.structure) == ()

    @property
    def endemic(self) -> dict[str, Expr]:
        return {var.label: e for form in self.other_forms[-1:] for var, e in form.values}

    @property
    def self_consistency(self) -> tuple[sp.Eq, ...]:
        pairs = [
            pair for form in self.other_forms[-1:] for pair in form.consistency or form.conditions
        ]
        return tuple(sp.Eq(left, right, evaluate=False) for left, right in pairs)

    @property
    def characteristic(self) -> tuple[Expr, ...]:
        """The characteristic function's factors. All but the last occur once for each class."""
        if self.factors is None or self.factors.coupling_matrix is None:
            return ()
        common = (base**power for base, power in self.factors.common)
        factors = (*common, self.factors.class_factor, determinant(self.factors.coupling_matrix))
        return tuple(factor for factor in factors if factor != 1)

    def to_dict(self) -> dict[str, object]:
        """Each formula as text and as LaTeX."""
        return views().as_json(self)

    def integrated(self, expr: Expr) -> Expr | None:
        """With the moments of a power law in closed form, if it has some and all are known."""
        closed = with_closed_moments(expr, self.model)
        return None if closed == expr or closed.has(Reduction) else closed


def derive(model: Model) -> Derivation:
    structure = structure_of(model)
    core = structure.core
    obstacle = obstacle_to_R0(structure, model)
    generation = None if obstacle else next_generation(structure)
    formula = generation.formula if generation else None
    free_branches = disease_free_branches(structure) if core.infected else ()
    free = [_form(b, frozenset(), model, structure, "0") for b in free_branches or ()]
    others = [
        _form(branch, family.present, model, structure, "*")
        for family in families(structure)
        if family.present or not core.infected
        for branch in (family.branches if family.branches is not None else (None,))
    ]
    reference = reference_branch(structure) if core.infected else None
    is_linear = reference is not None and not free[0].conditions and not jump_at_start(core)
    at_free = characteristic(structure, reference.values) if reference and is_linear else None
    moments = moments_in(sp.Tuple(*filter(None, [formula]), *core.expressions), model)
    return Derivation(
        model,
        structure,
        None if formula is None else _joined_powers(formula),
        generation,
        new_infections(structure) if core.infected else {},
        moments,
        tuple(form for form in free if _may_be_feasible(form, model)),
        tuple(form for form in others if _may_be_feasible(form, model)),
        {delay: marked(block, "*") for delay, block in jacobians(core).items()},
        _printable(characteristic(structure)),
        _printable(at_free),
        obstacle,
    )


def _joined_powers(expr: Expr) -> Expr:
    symbolic = any(not power.exp.is_number for power in expr.atoms(sp.Pow))
    return sp.powsimp(expr, deep=True, combine="exp") if symbolic else expr


def readable(expr: Expr) -> Expr:
    """With survival factors in place of Sojourn, and each summand as one fraction."""
    if not expr.has(Sojourn) or not is_finite(with_exponentials(expr)):
        return without_leading_minus(_joined_powers(expr))

    def step() -> Expr:
        inner = with_exponentials(expr).replace(
            lambda part: isinstance(part, Reduction), lambda part: part.of(tidy(part.summand))
        )
        return tidy(inner) if not inner.is_Add else inner

    try:
        return without_leading_minus(within_terms(step, _READABLE_TERMS) or expr)
    except (TooLarge, ZeroDivisionError):
        return expr


def _form(
    branch: Branch | None, present: frozenset[Var], model: Model, structure: Structure, mark: str
) -> SteadyForm:
    core = structure.core
    occupied = tuple(var for var in core.infected if var in present)

    def shown(expr: Expr) -> Expr:
        return marked(readable(expr), mark)

    def assignments(pairs: tuple[tuple[Var, Expr], ...]) -> tuple[tuple[Var, Expr], ...]:
        return tuple((var.marked(mark), shown(e)) for var, e in pairs if e != var)

    if branch is None:
        absent = {var: sp.S.Zero for var in core.infected if var not in present}
        equations = (equation.xreplace(absent) for equation in structure.balance)
        steady = tuple((sp.S.Zero, shown(equation)) for equation in equations if equation != 0)
        couplings = tuple(
            (shown(c.symbol), shown(c.value.xreplace(absent))) for c in core.couplings
        )
        return SteadyForm(occupied, assignments(tuple(absent.items())), (*steady, *couplings))
    form = SteadyForm(
        occupied,
        assignments(branch.values),
        tuple((shown(left), shown(right)) for left, right in map(_sides, branch.residuals)),
        assignments(branch.in_couplings),
        tuple((shown(left), shown(right)) for left, right in branch.consistency),
        _in_R0(assignments(branch.values), structure) if present and not branch.unknowns else (),
        bool(direction(branch, widest_domain(model))),
    )
    return replace(form, in_couplings=()) if form.in_couplings == form.values else form


def _in_R0(
    values: tuple[tuple[Var, Expr], ...], structure: Structure
) -> tuple[tuple[Var, Expr], ...]:
    generation = next_generation(structure)
    if generation is None or generation.formula is None:
        return ()
    formula, power = (
        generation.formula.as_base_exp() if generation.formula.is_Pow else (generation.formula, 1)
    )
    scaling = [p for p in sp.Mul.make_args(formula) if p.is_Symbol and not (formula / p).has(p)]
    shorter = []
    for var, value in values:
        forms = [value.xreplace({p: R0 ** (1 / sp.S(power)) * p / formula}) for p in scaling]
        best = min(map(tidy, forms), key=size, default=value)
        if size(best) < size(value) and best.has(R0):
            shorter.append((var, without_leading_minus(best)))
    return tuple(shorter)


def _sides(residual: Expr) -> tuple[Expr, Expr]:
    lone = [term for term in sp.Add.make_args(residual) if term == 1 or isinstance(term, Var)]
    if lone and residual.has(Reduction):
        return lone[0], lone[0] - residual
    return sp.S.Zero, residual


def _may_be_feasible(form: SteadyForm, model: Model) -> bool:
    signed = {var.label for var in structure_of(model).signed}
    fixed = [e for var, e in form.values if not has_state(e) and var.label not in signed]
    domain = widest_domain(model)
    return not model.infected or all(signs(value, domain) != MINUS for value in fixed)


def _printable(factors: Characteristic | None) -> Characteristic | None:
    if factors is None:
        return None
    matrix = factors.coupling_matrix
    parts = sp.Tuple(factors.class_factor, *dict(factors.common), *(matrix or ()))
    if size(parts) > _MAX_CHARACTERISTIC_SIZE:
        return None
    return Characteristic(
        tuple((marked(base, "*"), power) for base, power in factors.common),
        marked(factors.class_factor, "*"),
        None if matrix is None else marked(matrix, "*"),
    )


def total_with_memory(total: LinearTotal) -> Expr:
    """C(t), with its memory as an integral."""
    past = sp.Symbol("s") if not any(str(s) == "s" for s in _symbols(total)) else sp.Symbol("t_1")
    summed = total.present
    for delay, inflow in total.memory:
        earlier = inflow.xreplace({x: x.delayed(x.lag + past) for x in states(inflow)})
        factor, moving = (earlier * sp.exp(-total.rate * past)).as_coeff_Mul()
        summed += factor * sp.Integral(moving, (past, 0, delay))
    return summed


def _symbols(total: LinearTotal) -> set[sp.Symbol]:
    return set(sp.Tuple(total.present, total.rate, *total.memory).free_symbols) - {TIME}
