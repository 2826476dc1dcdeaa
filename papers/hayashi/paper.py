"""The deterministic models of Hayashi, Minoura and Matsukubo's paper on growing networks."""

from __future__ import annotations

from concurrent.futures import Executor

import numpy as np

import epiproof
from epiproof import Model
from epiproof.numeric.progress import Progress, silent
from epiproof.papers.checking import Referee, all_of
from epiproof.papers.hayashi.figures import paper_figures
from epiproof.papers.hayashi.sections import condition_verdicts, degree_table, section
from epiproof.papers.reproduction import Reproduction
from epiproof.papers.variants import reproduction_number, variant
from epiproof.reports.document.blocks import Section, Table
from epiproof.reports.documents import boundary_figures
from epiproof.reports.sections.derivation import derivation_blocks
from epiproof.verify.growth import numerical_verdict
from epiproof.verify.scans.boundary import Boundary
from epiproof.verify.verdict import Verdict, Witness

_SIR = ("growing-sir", "growing-sir-heterogeneous", "random-immunisation", "hub-immunisation")
_SIS = {"growing-sis": "homogeneous", "growing-sis-heterogeneous": "heterogeneous"}
_IMMUNISATION = {"random-immunisation": "delta_r", "hub-immunisation": "delta_h"}
_RATES = (0.1, 0.2, 0.3)
_DERIVED = ("The reproduction number", "The endemic state")


def reproduce(
    quick: bool = False, progress: Progress = silent, executor: Executor | None = None
) -> Reproduction:
    referee, models = Referee(progress, executor), [*map(epiproof.load, _SIR)]
    changes = {
        name: epiproof.boundary(name, {rate: "0.3..1"}, progress=progress)
        for name, rate in _IMMUNISATION.items()
    }
    verdicts = (
        *(verdict for model in models for verdict in referee.own(model)),
        *condition_verdicts(referee),
        _kind_of_change(changes["random-immunisation"]),
        *(verdict for name in _SIS for verdict in _open_verdicts(name, referee)),
    )
    diagram = boundary_figures(changes["random-immunisation"])[0]
    blocks = (
        Section("Immunisation", [_thresholds(changes), degree_table(), diagram]),
        Section("The paper's Figures 6 to 9", list(paper_figures())),
        *map(_derivation, models[:3]),
    )
    return Reproduction("Oscillatory prevalence in growing scale-free networks", verdicts, blocks)


def _derivation(model: Model) -> Section:
    wanted = _DERIVED if model.classes else (*_DERIVED, "The characteristic equation")
    parts = derivation_blocks(epiproof.derive(model))
    return Section(model.title, [p for p in parts if isinstance(p, Section) and p.title in wanted])


def _thresholds(changes: dict[str, Boundary]) -> Table:
    rows = [
        [
            name.partition("-")[0],
            *(f"{reproduction_number(variant(name, {rate: value})):.4f}" for value in _RATES),
            ", ".join(f"{crossing.at[rate]:.6f}" for crossing in changes[name].crossings),
        ]
        for name, rate in _IMMUNISATION.items()
    ]
    header = ["Immunisation", *(f"R0 at {value}" for value in _RATES), "Rate for R0 = 1"]
    return Table(header, rows, "Random and hub immunisation, by their rate.")


def _kind_of_change(found: Boundary) -> Verdict:
    name, statement = "The change is a saddle-node bifurcation", "Extinction sets in at a fold"
    alone = epiproof.boundary(section(k=2), {"delta_r": "0.1..1"}).crossings
    if [crossing.kind for crossing in (*found.crossings, *alone)] != ["transcritical"] * 2:
        return Verdict(name, statement, "inconclusive", "The crossings are not of one kind.")
    rate = found.crossings[0].at["delta_r"]
    value = reproduction_number(variant("random-immunisation", {"delta_r": rate}))
    reason = (
        f"The one change, at δr = {rate:.6f}, is transcritical: the endemic state passes "
        "through the "
        "disease-free one, which goes on and becomes stable. On the section of the class k = 2 the "
        f"same happens at δr = {alone[0].at['delta_r']:.6f}."
    )
    if abs(value - 1) > 1e-6:
        return Verdict(name, statement, "inconclusive", f"{reason} But R0 is {value:.8g} there.")
    witness = Witness(
        {"delta_r": round(rate, 8)},
        (f"The next-generation operator gives R0 = {value:.7f} there.",),
        "epiproof boundary random-immunisation --vary delta_r=0.3..1",
    )
    return Verdict(name, statement, "refuted", reason, witness, evidence="numerical")


def _open_verdicts(name: str, referee: Referee) -> list[Verdict]:
    kind = _SIS[name]
    parts = [
        referee(name, "Without infection", "not exists(disease_free)", over="all"),
        referee(name, "With infection", "not exists(endemic)", over="all"),
    ]
    no_equilibrium = all_of(f"Open SIS has no equilibrium, {kind}", "No state is at rest", parts)
    means = epiproof.simulate(name, 2000, [1000, 2000]).means
    share = np.diff(means["I"]).item() / np.diff(means["S"] + means["I"]).item()
    divergence = numerical_verdict(
        f"In open SIS, I diverges, {kind}",
        "I grows without bound",
        abs(share - 1) < 0.01,
        f"From t = 1000 to 2000, I takes up {share:.2%} of all new nodes.",
    )
    return [no_equilibrium, divergence]
