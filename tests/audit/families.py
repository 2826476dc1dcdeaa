"""Awkward epidemic models, each from its seed."""

from audit.draft import Draft, log_uniform, rounded
from audit.oracle import Oracle


def _start(draft, *strains, classes=0.25):
    draft.specimen.strains = [list(strain) for strain in strains]
    draft.draw_classes(classes)
    draft.draw_incidence()


def _infectious(draft):
    if not draft.chance(0.2):
        return "I"
    draft.note("delayed incidence")
    return f"I(t - {draft.delay()})"


def _sis(draft):
    _start(draft, "I", classes=0.4)
    draft.infect("S", "I", _infectious(draft))
    draft.move("I", "S", "gamma", 0.05, 2)
    draft.draw_treatment("S")
    draft.draw_demography("SI")


def _sir(draft):
    _start(draft, "I")
    draft.infect("S", "I", _infectious(draft))
    draft.move("I", "R", "gamma", 0.05, 2)
    draft.draw_treatment("R")
    draft.draw_demography("SIR")


def _sirs(draft):
    _start(draft, "I")
    draft.infect("S", "I")
    draft.move("I", "R", "gamma", 0.05, 2)
    draft.move("R", "S", "delta", 0.005, 1, may_vanish=True)
    if draft.chance(0.25):
        draft.note("reinfection")
        draft.infect("R", "I", factor=draft.parameter("rho", 0.1, 5, may_vanish=True) + "*")
    draft.draw_treatment("R")
    draft.draw_demography("SIR")


def _seir(draft):
    _start(draft, "IE", classes=0.15)
    draft.infect("S", "E", _infectious(draft))
    draft.move("E", "I", "sigma", 0.02, 2)
    draft.move("I", "R", "gamma", 0.05, 2)
    extra = draft.choose({"": 5, "waning": 2, "exogenous reinfection": 1, "unlisted stage": 1})
    if extra == "waning":
        draft.move("R", "S", "delta", 0.005, 1, may_vanish=True)
    if extra == "exogenous reinfection":
        draft.flow("E", "I", f"{draft.parameter('rho', 0.1, 20)}*E*{draft.force('I')}")
    if extra == "unlisted stage":
        draft.specimen.unlisted = ["E"]
    draft.draw_treatment("R", 0.1)
    draft.draw_demography("SEIR")


def _vaccination(draft, recovered=None):
    _start(draft, "I", classes=0.1)
    recovered = recovered or draft.rng.choice("SR")
    draft.infect("S", "I")
    draft.infect("V", "I", factor=draft.share("sigma", 0.02, 0.6) + "*")
    draft.move("I", recovered, "gamma", 0.2, 5)
    draft.move("S", "V", "phi", 0.02, 1, may_vanish=True)
    draft.move("V", "S", "theta", 0.003, 0.2)
    draft.draw_demography(draft.specimen.compartments)
    draft.specimen.naive["V"] = "0"


def _relapse(draft):
    _start(draft, "IR", classes=0.15)
    draft.infect("S", "I")
    draft.move("I", "R", "gamma", 0.05, 2)
    draft.move("R", "I", "eta", 0.005, 0.5)
    if draft.chance(0.5):
        draft.note("unlisted stage")
        draft.specimen.unlisted = ["R"]
    draft.draw_demography("SIR", may_be_closed=False)


def _two_strains(draft):
    _start(draft, "I", "J", classes=0.08)
    recovered = draft.rng.choice("SR")
    link = draft.choose({"": 4, "superinfection": 2, "mutation": 1, "equal strains": 1})
    draft.infect("S", "I")
    draft.move("I", recovered, "gamma", 0.05, 2)
    if link == "equal strains":
        draft.infect("S", "J", "J")
        draft.flow("J", recovered, "gamma*J")
    else:
        gamma = draft.specimen.parameters["gamma"]
        draft.infect("S", "J", "J", factor=draft.parameter("q", 0.4, 2.5) + "*")
        draft.move("J", recovered, "nu", gamma / 2, gamma * 2)
    if link == "superinfection":
        draft.flow("I", "J", f"{draft.parameter('rho', 0.1, 5)}*I*{draft.force('J')}")
    if link == "mutation":
        draft.move("I", "J", "m", 0.005, 0.2)
    draft.draw_demography(draft.specimen.compartments)


def _vector(draft):
    draft.specimen.strains = [["I", "Y"]]
    beta, recovered = draft.parameter("beta", 1, 1), draft.rng.choice("SR")
    divisor = ""
    if draft.choose({"mass action": 1, "standard incidence": 1}) == "standard incidence":
        draft.incidence, divisor = "{I}/N", "/N"
    draft.flow("S", "I", f"{beta}*S*Y{divisor}", True)
    draft.move("I", recovered, "gamma", 0.05, 1)
    draft.draw_demography(draft.specimen.compartments)
    bites = f"{draft.parameter('q', 0.2, 2)}*beta*X*{_infectious(draft)}{divisor}"
    death = draft.parameter("nu", 0.05, 0.5)
    draft.flow("X", "Y", bites, True)
    draft.flow("", "X", draft.parameter("B", 0.1 * draft.size, draft.size))
    draft.flow("X", "", f"{death}*X")
    draft.flow("Y", "", f"{death}*Y")
    draft.specimen.initial["X"] = draft.specimen.naive["X"] = draft.people


def _water(draft):
    _start(draft, "IW", classes=0)
    draft.infect("S", "I")
    draft.flow("S", "I", f"{draft.parameter('q', 0.1, 3)}*beta*S*W/{draft.size}", True)
    draft.move("I", "R", "gamma", 0.05, 2)
    draft.draw_demography("SIR")
    decay = draft.parameter("xi", 0.02, 2)
    draft.flow("", "W", f"{decay}*I")
    draft.flow("W", "", f"{decay}*W")


def _virus(draft):
    draft.specimen.strains = [["I", "V"]]
    beta, size = draft.parameter("beta", 1, 1), draft.size
    draft.flow("", "T", draft.parameter("s", 0.01 * size, 0.1 * size))
    draft.move("T", "", "d", 0.01, 0.1)
    if draft.choose({"": 3, "logistic growth": 2}):
        draft.flow("", "T", f"{draft.parameter('r', 0.05, 3, may_vanish=True)}*T*(1 - T/{size})")
    uptake = "{T}*{V}"
    if draft.choose({"mass action": 2, "saturating incidence": 1}) != "mass action":
        uptake += f"/(1 + {draft.parameter('a', 0.05 / size, 5 / size, may_vanish=True)}*{{V}})"
    now = f"{beta}*{uptake.format(T='T', V='V')}"
    if draft.chance(0.3):
        draft.note("latent period")
        past = uptake.format(T=f"T(t - {draft.delay()})", V="V(t - tau)")
        draft.flow("T", "", now)
        draft.flow("", "I", f"{beta}*exp(-tau/20)*{past}", True)
    else:
        draft.flow("T", "I", now, True)
    draft.move("I", "", "delta", 0.2, 1)
    draft.flow("", "V", f"{draft.parameter('p', 1, 50)}*I")
    draft.move("V", "", "u", 1, 5)
    draft.specimen.initial = {"T": str(size), "I": f"{size}/100"}
    draft.specimen.naive = {"T": str(100 * size)}  # from above, Newton finds the positive root


def _fixed_stage(draft):
    """The last two kinds are common in print, and their solutions can turn negative."""
    _start(draft, "I", classes=0.1)
    kinds = {"fixed immunity": 4, "latent period": 3, "incompatible history": 1, "lagged loss": 1}
    kind, tau = draft.choose(kinds), draft.delay()
    lagged = f"S(t - {tau})*{draft.force('I(t - tau)')}"
    if kind == "latent period":
        draft.flow("S", "", f"S*{draft.force('I')}")
        draft.flow("", "I", f"exp(-mu*tau)*{lagged}", True)
    elif kind == "lagged loss":
        draft.flow("S", "I", lagged, True)
    else:
        draft.infect("S", "I")
        draft.flow("R", "S", "gamma*exp(-mu*tau)*I(t - tau)")
    draft.move("I", "R", "gamma", 0.05, 1)
    draft.draw_demography("SIR", may_be_closed=False)
    if kind == "fixed immunity":
        draft.specimen.initial["R"] = f"gamma*{draft.people}/100*(1 - exp(-mu*tau))/mu"


def _near_hopf(draft):
    if draft.chance(0.6):
        draft.favoured = {"fixed immunity", "mass action", "standard incidence"}
        draft.spans = {"mu": (0.002, 0.01), "gamma": (0.2, 0.6), "tau": (10, 50), "R0": (1.5, 6)}
        _fixed_stage(draft)
    else:
        draft.favoured = {"logistic growth", "mass action"}
        draft.spans = {"r": (0.5, 3), "R0": (3, 60)}
        _virus(draft)


def _near_backward(draft):
    draft.spans = {"R0": (0.6, 1.15)}
    if draft.chance(0.4):
        draft.favoured = {"mass action", "standard incidence"}
        draft.spans |= {"mu": (0.003, 0.03), "theta": (0.003, 0.03), "phi": (0.1, 1)}
        _vaccination(draft, recovered="S")
    else:
        draft.favoured = {"mass action", "saturated treatment", "switch: treatment capacity"}
        draft.spans |= {"r": (0.5, 3), "gamma": (0.05, 0.5)}
        draft.rng.choice([_sis, _sir, _sirs])(draft)


FAMILIES = {
    "SIS": _sis,
    "SIR": _sir,
    "SIRS": _sirs,
    "SEIR": _seir,
    "vaccination": _vaccination,
    "relapse": _relapse,
    "two strains": _two_strains,
    "vector": _vector,
    "water": _water,
    "virus": _virus,
    "fixed stage": _fixed_stage,
    "aimed at a Hopf point": _near_hopf,
    "aimed at a backward bifurcation": _near_backward,
}


def specimen(seed):
    """The families take turns. `beta` puts R0 well below 1, just below it, or above it."""
    draft = Draft(seed)
    family = list(FAMILIES)[seed % len(FAMILIES)]
    draft.note(family)
    FAMILIES[family](draft)
    span = draft.rng.choices([(0.2, 0.7), (0.7, 0.99), (1.01, 3), (3, 15)], [1, 2, 3, 2])[0]
    wanted = log_uniform(draft.rng, *draft.spans.get("R0", span))
    draft.specimen.parameters["beta"] = rounded(wanted / Oracle(draft.specimen).R0)
    return draft.specimen
