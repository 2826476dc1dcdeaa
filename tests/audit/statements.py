"""Claims for a specimen, true and false, as the tables of [[claims]]."""

from audit.draft import log_uniform, rounded
from audit.oracle import Oracle
from audit.truth import admits, truth

_ABOUT_ANY_MODEL = {
    "stable(disease_free)": 2,
    "unstable(disease_free)": 2,
    "stable(endemic)": 4,
    "unstable(endemic)": 1,
    "oscillates(endemic)": 0.5,
    "exists(endemic)": 1,
    "not exists(endemic)": 2,
    "unique(endemic)": 3,
    "count(endemic) == 2": 1,
    "attracts(disease_free)": 5,
    "attracts(endemic)": 6,
    "nonnegative": 1,
}
FOR_BALLS = (
    *("stable", "unstable", "oscillates", "attracts", "persistent"),
    *("exists", "not exists", "unique", "count", "R0"),
)
_ONE_POPULATION = {"SIS", "SIR", "SIRS", "SEIR", "vaccination", "relapse", "two strains"}


def nameless_statement(rng):
    """One that names nothing of the model's, so that it outlives any rewriting."""
    return rng.choices(list(_ABOUT_ANY_MODEL), list(_ABOUT_ANY_MODEL.values()))[0]


def _statements(specimen, oracle, rng):
    varied = rng.choice(list(specimen.ceilings))
    weights = _ABOUT_ANY_MODEL | {
        "persistent(I)": 3,
        "forward(beta)": 1.5,
        "backward(beta)": 1.5,
        f"R0 < {rounded(oracle.R0 * log_uniform(rng, 0.5, 30))}": 0.7,
        f"R0 > {rounded(oracle.R0 / log_uniform(rng, 0.5, 30))}": 0.7,
        f"increasing(R0, {varied})": 0.7,
        f"decreasing(R0, {varied})": 0.7,
    }
    if len(specimen.strains) > 1:
        weights["persistent(J)"] = 2
        for form in ("stable", "unique", "attracts", "not exists"):
            weights |= {f"{form}(endemic_with({names}))": 1.5 for names in ("I", "J", "I, J")}
    if _ONE_POPULATION & set(specimen.features) and not specimen.classes:
        bound = rounded(oracle.disease_free.state.sum() * log_uniform(rng, 0.7, 5))
        weights[f"invariant({' + '.join(specimen.compartments)} <= {bound})"] = 1
        if "tau" not in specimen.parameters:
            weights[f"lyapunov({' + '.join(specimen.infected)}, disease_free)"] = 2
    return weights


def draw_statement(specimen, oracle, rng, share_true, beginning=""):
    """A prover gets furthest with what is true at the model's own values, and such a claim may
    well be false elsewhere in its box."""
    weights, wanted = _statements(specimen, oracle, rng), rng.random() < share_true
    weights = {holds: weight for holds, weight in weights.items() if holds.startswith(beginning)}
    for holds in rng.choices(list(weights), list(weights.values()), k=5):
        if truth(oracle, holds) is wanted:
            break
    return holds


def draw_box(specimen, oracle, holds, rng):
    """A claim whose box and `given` hold the model's own values."""
    claim = {"holds": holds}
    if not holds.startswith(("R0", "forward", "backward")) and rng.random() < 0.85:
        claim["given"] = "R0 > 1" if oracle.R0 > 1 else rng.choice(["R0 < 1", "R0 <= 1"])
    if rng.random() < 0.15:
        return claim | {"over": "all"}
    width, claim["over"] = rng.choice([1.2, 3, 10, 30]), {}
    for name, ceiling in specimen.ceilings.items():
        value = specimen.parameters[name]
        if name == "beta" or name in holds or rng.random() < 0.7:
            reaches_zero = name in specimen.may_vanish and rng.random() < 0.15
            low = 0 if reaches_zero else rounded(value / width)
            claim["over"][name] = [low, min(rounded(value * width) or 0.5, ceiling)]
    return claim


def ranges(specimen, claim):
    """Of `over = "all"`, a part that is surely meant."""
    if claim.get("over") != "all":
        return claim.get("over", {})
    values = specimen.parameters
    return {
        name: [values[name] / 20, min(values[name] * 20, 0.99 * ceiling)]
        for name, ceiling in specimen.ceilings.items()
        if values[name]
    }


def points_of(specimen, claim, rng, count):
    """Oracles at the model's own values and at random ones, within the box and `given`. Many lie
    on its faces or next to the threshold, where theorems fail first."""
    box, given = ranges(specimen, claim), claim.get("given")
    own = Oracle(specimen)
    if all(low <= own.values[name] <= high for name, (low, high) in box.items()):
        count -= 1
        if admits(own, given):
            yield own
    for _ in range(10 * count if box else 0):
        values = {name: _value_in(span, rng) for name, span in box.items()}
        if given and "beta" in box and rng.random() < 0.5:
            near = log_uniform(rng, 1.005, 1.3) ** (1 if ">" in given else -1)
            beta = values["beta"] * near / Oracle(specimen, values).R0
            values["beta"] = min(max(beta, box["beta"][0]), box["beta"][1])
        if admits(oracle := Oracle(specimen, values), given):
            yield oracle
            if not (count := count - 1):
                return


def _value_in(span, rng):
    low, high = span
    return rng.choice(span) if rng.random() < 0.4 else log_uniform(rng, low or high / 1000, high)
