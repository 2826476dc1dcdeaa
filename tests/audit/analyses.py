"""R0, the list of equilibria and the counts of roots, against the oracle's."""

import numpy as np

from audit.oracle import Oracle, Rest


def audit_analysis(tally, specimen, analysis):
    oracle, model = Oracle(specimen), specimen.tables()
    audit_R0(tally, "R0", analysis, oracle, model)
    rests = [Rest(oracle, state_of(oracle, each)) for each in analysis.equilibria]
    for listed, rest in zip(analysis.equilibria, rests):
        name = f"{listed.kind} {listed.means}"
        is_right = _is_at_rest(oracle, rest.state) and rest.is_endemic == (listed.kind == "endemic")
        tally.compare("Listed equilibria", is_right, name, model)
        _audit_stability(tally, listed, rest, model)
    missed = [
        rest.state.tolist()
        for rest in (oracle.disease_free, *oracle.endemic)
        if not any(rest.is_at(listed.state) for listed in rests)
    ]
    if analysis.complete:
        tally.compare("Lists called complete", not missed, f"{missed[:1]} is missing", model)
    else:
        tally.count("Other lists", "the oracle finds more" if missed else "the oracle adds nothing")
    _count_dynamics(tally, oracle)


def audit_R0(tally, heading, analysis, oracle, model):
    """Every specimen meets the next-generation hypotheses, so to give no R0 is wrong too."""
    agrees = analysis.R0 is not None and bool(np.isclose(analysis.R0, oracle.R0, 1e-8, 0))
    tally.compare(heading, agrees, f"{analysis.R0} for {oracle.R0}", model)


def state_of(oracle, equilibrium):
    return np.concatenate([equilibrium.state[name] for name in oracle.field.names])


def _is_at_rest(oracle, state):
    turnover = abs(oracle.jacobian(state)) @ abs(state)
    is_balanced = abs(oracle.residual(state)) <= 1e-8 * turnover + 1e-13 * oracle.scale
    return bool(is_balanced.all() and state.min() >= -1e-12 * oracle.scale)


def _audit_stability(tally, listed, rest, model):
    heading = "Certified stability" if listed.certified else "Uncertified stability"
    if listed.stability not in ("stable", "unstable"):
        tally.count(heading, listed.stability)
        return
    agrees = None if rest.is_stable is None else rest.is_stable == (listed.stability == "stable")
    if agrees and None not in (rest.unstable_roots, listed.unstable_roots):
        agrees = rest.unstable_roots == listed.unstable_roots
    counts = f"{listed.unstable_roots} unstable roots for {rest.unstable_roots}"
    tally.compare(heading, agrees, f"{listed.stability}, {counts}, at {listed.means}", model)


def _count_dynamics(tally, oracle):
    """Shows that the generator reaches the cases in which the usual theorems fail."""
    if oracle.R0 < 1 and oracle.endemic:
        tally.count("Dynamics", "endemic below the threshold")
    if len(oracle.endemic) > 1:
        tally.count("Dynamics", "several endemic states")
    if len(oracle.endemic) == 1 and oracle.endemic[0].unstable_roots == 2:
        tally.count("Dynamics", "past a Hopf point")
