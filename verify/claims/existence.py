"""Claims that an equilibrium exists, or is unique."""

from __future__ import annotations

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.structure.infections import supports
from epiproof.numeric.equilibria import SteadyState, searched_points
from epiproof.verify.certificates.enclosure import enclose
from epiproof.verify.search.fates import dies_out_everywhere
from epiproof.verify.search.probe import Method, Probe, described, named
from epiproof.verify.study import Study


def _probe(study: Study, claim: Claim) -> Probe:
    points, name = study.equilibria.of_kind(claim.equilibrium), named(claim.equilibrium)
    # Endemic states appear and double near the threshold.
    nearness = 1.0 if study.R0 is None else 1 - 2 * min(study.R0, 1) / (1 + study.R0)
    if not points:
        if study.R0 is not None and 0 < abs(study.R0 - 1) < 1e-9:
            return Probe("undecided", "R0 is too close to 1")
        detail = f"there is no {name}" if study.equilibria.is_complete else f"no {name} was found"
        return Probe("fails", detail, (-nearness - 1e-9,))
    if claim.form == "unique" and len(points) > 1:
        return Probe(
            "fails", "there are " + " and ".join(described(study, p) for p in points[:3]), (-1.0,)
        )
    if claim.form == "unique" and study.spectrum(points[0], 0).stability == "marginal":
        return Probe("undecided", f"the {name} has a root on the axis, and may not be isolated")
    return Probe("holds", f"there is {described(study, points[0])}", (nearness,))


def is_enclosed(study: Study, point: SteadyState) -> bool:
    """Whether ball arithmetic proves an equilibrium there, with the same compartments occupied."""
    state = None if study.instance.is_discretised else enclose(study.balance, point)
    if state is None:
        return False
    core = study.balance.core
    present = [core.compartments.index(x) for x in core.infected if x not in point.absent]
    return all((state[row] > 0).any() for row in present)


def confirm_points(study: Study, points: list[SteadyState]) -> list[str]:
    if all(is_enclosed(study, point) for point in points):
        return ["Ball arithmetic proves that each equilibrium named is there."]
    other = Study(study.model, refined=True)
    found = [p for p in searched_points(other.balance) if p.kind == points[0].kind]
    return ["Newton's method on the full equations finds as many."] * (len(found) >= len(points))


def _confirm(study: Study, claim: Claim, probe: Probe) -> list[str]:
    points = study.equilibria.of_kind(claim.equilibrium)
    if points:
        return confirm_points(study, points[:2])
    if study.balance.structure.growth:
        return ["A total of the compartments changes at a constant rate, so none can exist."]
    if claim.equilibrium == "disease_free" and frozenset() not in supports(study.balance.core)[0]:
        return ["Infection enters even when nobody is infected."]
    if study.equilibria.is_searched and claim.equilibrium == "endemic":
        from_simulation = dies_out_everywhere(study)
        return ["In simulations from varied histories the infection dies out."] * from_simulation
    found = [p for p in searched_points(study.balance) if p.kind == claim.equilibrium]
    is_second = not found and not study.equilibria.is_searched
    return ["Newton's method on the full equations, from varied starts, finds none."] * is_second


def _certify(study: Study, claim: Claim) -> str | None:
    point = study.equilibria.of_kind(claim.equilibrium)[0]
    if not is_enclosed(study, point) or (
        claim.form == "unique" and not study.equilibria.is_complete
    ):
        return None
    only = ", and the closed forms leave no other" * (claim.form == "unique")
    return f"Ball arithmetic encloses it{only}."


EXISTENCE = Method(_probe, _confirm, _certify)
