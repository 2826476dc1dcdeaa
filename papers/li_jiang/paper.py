"""The mean field of Li and Jiang's SIS model with empty sites on community networks."""

from __future__ import annotations

import re
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from itertools import combinations

import numpy as np
import sympy as sp

import epiproof
from epiproof import Model
from epiproof.numeric.instance import Instance
from epiproof.numeric.progress import Progress, silent
from epiproof.papers.checking import Referee
from epiproof.papers.reproduction import Reproduction
from epiproof.papers.variants import Tables, reproduction_number, scalar_values, tables_of, variant
from epiproof.reports.document.blocks import Figure, Paragraph, Section, Table
from epiproof.reports.sections.derivation import derivation_blocks
from epiproof.reports.sections.model import model_blocks
from epiproof.reports.style import new_figure
from epiproof.verify.checker.formulas import Statement
from epiproof.verify.formulas import formula_verdict
from epiproof.verify.verdict import Verdict, Witness

_EQUAL, _UNEQUAL = "community-sis", "community-sis-unequal"
_SIZES = {_EQUAL: "equal communities", _UNEQUAL: "sizes 100, 200, 700"}
_EDGES, _SHARES = 5000, (0.6, 0.8, 0.95)
# The pairs of sites inside communities, and between them.
_PAIRS = {
    _EQUAL: ("N*(N/m - 1)/2", "N*(N - N/m)/2"),
    _UNEQUAL: ("(n1*(n1 - 1) + n2*(n2 - 1) + n3*(n3 - 1))/2", "n1*n2 + n1*n3 + n2*n3"),
}
_RECONSTRUCTED = (
    "Only the paper's abstract and first two sections were available. These mean-field equations "
    "are reconstructed from the rules of its Section 2. The critical rate λc is λ/R0."
)


def reproduce(
    quick: bool = False, progress: Progress = silent, executor: Executor | None = None
) -> Reproduction:
    referee, (equal, unequal) = Referee(progress, executor), map(epiproof.load, _SIZES)
    verdicts = (
        *referee.own(equal),
        *referee.own(unequal),
        *_modularity_verdicts(referee),
        _edge_count(unequal),
    )
    wanted = ("The disease-free state", "The reproduction number")
    parts = [
        p
        for p in derivation_blocks(epiproof.derive(unequal))
        if isinstance(p, Section) and p.title in wanted
    ]
    blocks = (
        Section("The threshold", [Paragraph(_RECONSTRUCTED), _figure(), _table()]),
        Section("The mean field", [*model_blocks(unequal), *parts]),
    )
    return Reproduction("SIS with birth and death on community networks", verdicts, blocks, "i")


def with_fixed_edges(name: str, share: float = 0.8) -> Tables:
    """The model in which p_i and p_e follow from the edges and the `share` inside communities."""
    inside, between = _PAIRS[name]
    chances = {"p_i": f"(share*edges/({inside}))", "p_e": f"((1 - share)*edges/({between}))"}

    def rewritten(value: object) -> object:
        if isinstance(value, list):
            return [*map(rewritten, value)]
        return (
            re.sub(r"\bp_[ie]\b", lambda p: chances[p[0]], value)
            if isinstance(value, str)
            else value
        )

    tables = tables_of(name)
    parameters, definitions = (
        {key: rewritten(value) for key, value in tables[table].items() if key not in chances}
        for table in ("parameters", "definitions")
    )
    return variant(
        name, parameters={"edges": _EDGES, "share": share} | parameters, definitions=definitions
    )


def _modularity_verdicts(referee: Referee) -> Iterator[Verdict]:
    lead = "The threshold falls with modularity"
    yield referee(
        _EQUAL, f"{lead}: more inner edges", "decreasing(lambda/R0, p_i)", over={"p_i": "0.01..0.5"}
    )
    fewer = referee(
        _EQUAL,
        f"{lead}: fewer outer edges",
        "increasing(lambda/R0, p_e)",
        over={"p_e": "0.0001..0.01"},
    )
    yield replace(fewer, reason=f"Modularity rises as p_e falls. {fewer.reason}")
    for name, sizes in _SIZES.items():
        yield _fixed_edges_verdict(name, f"{lead}: fixed edges, {sizes}", referee)


def _fixed_edges_verdict(name: str, title: str, referee: Referee) -> Verdict:
    model, over = with_fixed_edges(name), {"share": f"{_SHARES[0]}..{_SHARES[-1]}"}
    falls = referee(model, title, "decreasing(lambda/R0, share)", over=over)
    if falls.verdict != "inconclusive":
        return falls
    # A search cannot tell a threshold that stays from one that falls very slowly.
    stays = referee(model, title, "independent(lambda/R0, share)", over=over)
    if stays.verdict != "proved":
        return falls
    return replace(
        falls,
        verdict="refuted",
        evidence=stays.evidence,
        reason=f"The threshold does not move at all. {stays.reason}",
        witness=Witness({"share": _SHARES[1]}),
        steps=stays.steps,
        assumptions=stays.assumptions,
    )


def _edge_count(model: Model) -> Verdict:
    tables = {str(symbol): value for symbol, value in model.parameters}
    sizes, contacts = sp.Matrix(tables["n"]), sp.Matrix(tables["C"])
    inside, between = sp.symbols("p_i p_e")
    printed = inside * sum(n * (n - 1) / 2 for n in sizes) + between * sum(
        a * b for a, b in combinations(sizes, 2)
    )
    derived = sp.Add(*(sizes.T * contacts)) / 2
    statement = "With three full communities, (1) is half the sum of all sites' expected degrees"
    step = Statement("Half the sum of the model's expected degrees is (1).", derived, "=", printed)
    return formula_verdict("The edge count (1)", statement, [step])


def critical_rate(source: Model | Tables) -> float:
    model = epiproof.load(source)
    return scalar_values(model)["lambda"] / reproduction_number(model)


def _modularity(model: Model) -> float:
    (name,) = (var for var, _ in model.definitions if var.label == "modularity")
    return float(Instance(model).floats.number(name))


def _table() -> Table:
    models = [
        [epiproof.load(with_fixed_edges(name, share)) for name in _SIZES] for share in _SHARES
    ]
    rows = [
        [
            f"{share:.0%}",
            *(cell for s in pair for cell in (f"{_modularity(s):.3f}", f"{critical_rate(s):.6f}")),
        ]
        for share, pair in zip(_SHARES, models)
    ]
    header = [
        "Edges inside",
        "Modularity, equal",
        "λc, equal",
        "Modularity, unequal",
        "λc, unequal",
    ]
    return Table(header, rows, f"With {_EDGES:,} edges among 1,000 sites.")


def _figure() -> Figure:
    canvas, axes = new_figure(2, 2)
    for name, sizes in _SIZES.items():
        base = epiproof.load(name)
        for ax, rate in zip(axes[0], ("alpha", "beta")):
            values = np.linspace(0.002, 0.2, 12)
            ax.plot(
                values, [critical_rate(epiproof.load(base, {rate: x})) for x in values], label=sizes
            )
        counts = {s: v for s, v in scalar_values(base).items() if s in ("N", "n1", "n2", "n3")}
        factors = np.geomspace(0.3, 5, 24)
        grown = [epiproof.load(base, {s: v * x for s, v in counts.items()}) for x in factors]
        axes[1, 0].plot(1000 * factors, [*map(critical_rate, grown)])
        fixed = epiproof.load(with_fixed_edges(name))
        shifted = [epiproof.load(fixed, {"share": x}) for x in np.linspace(_SHARES[0], 0.99, 24)]
        axes[1, 1].plot([*map(_modularity, shifted)], [*map(critical_rate, shifted)])
    texts = (
        "natural death rate α",
        "death rate of the infected β",
        "sites",
        f"modularity, at {_EDGES:,} edges",
    )
    for ax, text in zip(axes.flat, texts):
        ax.set(xlabel=text, ylabel=r"$\lambda_c$")
    axes[0, 0].legend()
    return Figure("threshold", canvas, "The critical transmission rate of the mean field.")
