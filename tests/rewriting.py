"""Other spellings of one model. Each function takes a model and a seeded `random.Random`.

R0, the equilibria and the verdicts must be those of the original. Claims are kept unless the
names that they use are gone.
"""

from dataclasses import replace

import sympy as sp

from epiproof.analytic.model.model import Flow
from epiproof.analytic.model.symbols import (
    TIME,
    Mean,
    Mix,
    Reduction,
    Total,
    Var,
    has_state,
    variables,
)
from epiproof.numeric.instance import Instance


def _inlined(model):
    """With the definitions written out in the equations, and without flows."""
    return replace(
        model,
        equations=tuple(map(model.without_definitions, model.equations)),
        initial=tuple(map(model.without_definitions, model.initial)),
        new_infections=tuple((x, model.without_definitions(e)) for x, e in model.new_infections),
        disease_free=tuple((x, model.without_definitions(e)) for x, e in model.disease_free),
        flows=(),
    )


def _substituted(expr, values):
    """Also inside delays, and for the past of a compartment."""
    delayed = {
        var: values.get(var.present, var.present).through(
            var.kernel.mapped(lambda length: length.xreplace(values))
        )
        for var in variables(expr)
        if var.is_delayed
    }
    return expr.xreplace(values | delayed)


def _mapped(model, values):
    def put(value):
        return tuple(map(put, value)) if isinstance(value, tuple) else _substituted(value, values)

    classes = model.classes and replace(
        model.classes,
        span=model.classes.span and put(model.classes.span),
        values=model.classes.values and put(model.classes.values),
        weight=put(model.classes.weight),
    )
    fields = ("compartments", "infected", "definitions", "equations", "initial")
    changed = {
        name: put(getattr(model, name)) for name in (*fields, "new_infections", "disease_free")
    }
    parameters = tuple((put(s), put(v)) for s, v in model.parameters if put(s).is_Symbol)
    return replace(model, **changed, parameters=parameters, classes=classes, flows=(), claims=())


def renamed(model, draw):
    """New names, in another alphabetical order. Compartments keep their positions."""
    old = [*model.compartments, *(symbol for symbol, _ in model.parameters)]
    names = [f"w{number}" for number in draw.sample(range(100, 1000), len(old))]
    new = [
        Var(name, x.role, x.per_class) if isinstance(x, Var) else sp.Symbol(name)
        for name, x in zip(names, old)
    ]
    return _mapped(model, dict(zip(old, new)))


def reordered(model, draw):
    order = draw.sample(range(len(model.compartments)), len(model.compartments))
    compartments = tuple(model.compartments[i] for i in order)
    return replace(
        model,
        compartments=compartments,
        infected=tuple(var for var in compartments if var in model.infected),
        equations=tuple(model.equations[i] for i in order),
        initial=tuple(model.initial[i] for i in order),
        parameters=tuple(draw.sample(model.parameters, len(model.parameters))),
    )


def _with_equations(model, change):
    """Sums over classes and functions stay whole, as a person would leave them."""

    def changed(rate):
        whole = rate.atoms(sp.Function, sp.Min, sp.Max)
        hidden = {part: sp.Dummy() for part in sorted(whole, key=sp.default_sort_key)}
        return change(rate.xreplace(hidden)).xreplace({v: k for k, v in hidden.items()})

    plain = _inlined(model)
    return replace(plain, equations=tuple(map(changed, plain.equations)))


def expanded(model, draw):
    return _with_equations(model, sp.expand)


def factored(model, draw):
    """Each right-hand side as one fraction in lowest terms."""
    return _with_equations(model, sp.factor)


def with_numbers(model, draw, share=0.5):
    """Some of the scalar parameters, by default half, typed as their values."""
    scalars = [pair for pair in model.parameters if not isinstance(pair[0], Var)]
    chosen = draw.sample(scalars, round(share * len(scalars)))
    return _mapped(_inlined(model), dict(chosen))


def with_only_numbers(model, draw):
    return with_numbers(model, draw, 1)


def as_flows(model, draw):
    """A flow for each term: between two compartments where one gains what the other loses."""
    plain = expanded(model, draw)
    terms = [
        (x, t) for x, e in zip(model.compartments, plain.equations) for t in sp.Add.make_args(e)
    ]
    gains = [(x, term) for x, term in terms if not term.could_extract_minus_sign()]
    rates = {}
    for source, loss in ((x, -term) for x, term in terms if term.could_extract_minus_sign()):
        target = next((x for x, gain in gains if gain == loss and x != source), None)
        if target is not None:
            gains.remove((target, loss))
        rates[source, target] = rates.get((source, target), 0) + loss
    for target, gain in gains:
        rates[None, target] = rates.get((None, target), 0) + gain
    flows = tuple(
        Flow(source, target, sp.factor_terms(rate), f"{source or ''} -> {target or ''}".strip())
        for (source, target), rate in rates.items()
    )
    equations = tuple(
        sp.Add(
            *(f.rate for f in flows if f.target == x), *(-f.rate for f in flows if f.source == x)
        )
        for x in model.compartments
    )
    return replace(plain, flows=flows, equations=equations)


def in_other_time(model, draw):
    """Every rate times a number, and every delay divided by it. Roots scale by that number."""
    factor, plain = (
        draw.choice([sp.Integer(7), sp.Integer(365), sp.Rational(1, 24)]),
        _inlined(model),
    )

    def scaled(rate):
        delayed = [var for var in variables(rate) if var.is_delayed]
        past = {x: x.through(x.kernel.mapped(lambda length: length / factor)) for x in delayed}
        return factor * rate.xreplace(past | {TIME: factor * TIME})

    return replace(
        plain,
        equations=tuple(map(scaled, plain.equations)),
        initial=tuple(start.xreplace({TIME: factor * TIME}) for start in plain.initial),
        new_infections=tuple((x, scaled(e)) for x, e in plain.new_infections),
    )


def with_classes_written_out(model, draw):
    """A homogeneous model with the compartments S_1, I_1, ..., S_2, ... It needs few classes."""
    if not model.classes:
        return model
    plain, classes, values = _inlined(model), model.classes, dict(model.parameters)
    labels = classes.values or [sp.nsimplify(k) for k in Instance(model).floats.index]
    everyone = range(len(labels))

    def named(var, i):
        return Var(f"{var.label}_{i + 1}", "compartment").through(var.kernel)

    def in_class(expr, i):
        if isinstance(expr, Mix):
            row = values[expr.args[0]][i]
            return sp.Add(*(row[j] * in_class(expr.summand, j) for j in everyone))
        if isinstance(expr, Reduction):
            assert isinstance(expr, Mean | Total)
            weights = probabilities if isinstance(expr, Mean) else [1] * len(labels)
            return sp.Add(*(weights[j] * in_class(expr.summand, j) for j in everyone))
        if not isinstance(expr, Var):
            return expr.func(*(in_class(arg, i) for arg in expr.args)) if expr.args else expr
        return named(expr, i) if has_state(expr) else values.get(expr, labels)[i]

    weights = classes.weight
    if not isinstance(weights, tuple):
        weights = [in_class(model.without_definitions(weights), i) for i in everyone]
    scalars = {s: v for s, v in values.items() if not isinstance(s, Var)}
    probabilities = [(weight / sum(weights)).xreplace(scalars) for weight in weights]

    def for_all(items):
        return tuple(in_class(item, i) for i in everyone for item in items)

    def for_all_pairs(pairs):
        return tuple(zip(for_all(dict(pairs)), for_all(dict(pairs).values())))

    return replace(
        plain,
        compartments=for_all(model.compartments),
        infected=for_all(model.infected),
        equations=for_all(plain.equations),
        initial=for_all(plain.initial),
        new_infections=for_all_pairs(plain.new_infections),
        disease_free=for_all_pairs(plain.disease_free),
        parameters=tuple(scalars.items()),
        classes=None,
        definitions=(),
        claims=(),
    )


REWRITINGS = (
    renamed,
    reordered,
    expanded,
    factored,
    with_numbers,
    with_only_numbers,
    as_flows,
    in_other_time,
    with_classes_written_out,
)
