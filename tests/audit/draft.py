"""The parts that the families share: demography, mixing, incidence, treatment and delays."""

import math
import random

from audit.specimen import Flow, Specimen

# How the infectious {I} act on a contact, and how likely each form is. {a} and {c} are scaled to
# the population.
_INCIDENCES = {
    "mass action": ("{I}", 10),
    "standard incidence": ("{I}/N", 3),
    "saturating incidence": ("{I}/(1 + {a}*{I})", 3),
    "non-monotone incidence": ("{I}/(1 + ({a}*{I})**2)", 1.5),
    "exponential caution": ("{I}*exp(-{a}*{I})", 0.5),
    "convex incidence": ("{I}*(1 + {a}*{I})", 1.5),
    "switch: capped incidence": ("min({I}, {c})", 0.7),
    "switch: step in contacts": ("{I}*(1 if {I} < {c} else {jump})", 1),
    "switch: guarded incidence": ("({I}/N if N > 0 else 0)", 0.5),
    "switch: in a parameter": ("{I}*max(1, {jump})", 0.5),
}
_TREATMENTS = {
    "saturated treatment": "{r}*I/(1 + {w}*I)",
    "switch: treatment capacity": "{r}*min(I, {c})",
    "switch: treatment above a level": "{r}*max(0, I - {c})",
    "switch: treatment that collapses": "({r}*I if I < {c} else 0)",
}


def rounded(value):
    return float(f"{value:.3g}")


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


class Draft:
    """A specimen while it is being drawn."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.specimen = Specimen(is_typed_as_flows=self.chance(0.4))
        self.size = self.rng.choice([1, 1, 1, 1000])
        self.people = str(self.size)
        self.mixing = "{}"
        self.incidence = "{I}"
        # To aim at rare dynamics: features to take where they are offered, and narrower ranges.
        self.favoured, self.spans = set(), {}

    def chance(self, probability):
        return self.rng.random() < probability

    def choose(self, weights):
        weights = {name: 1 for name in weights if name in self.favoured} or weights
        feature = self.rng.choices(list(weights), list(weights.values()))[0]
        self.note(feature)
        return feature

    def note(self, feature):
        if feature and feature not in self.specimen.features:
            self.specimen.features.append(feature)

    def has(self, feature):
        return feature in self.specimen.features

    def parameter(self, name, low, high, ceiling=math.inf, may_vanish=False):
        """Its name, or now and then its value typed as a number."""
        if name in self.specimen.parameters:
            return name
        value = rounded(log_uniform(self.rng, *self.spans.get(name, (low, high))))
        if name not in ("beta", "mu", "tau", "gamma") and self.chance(0.06):
            self.note("rate typed as a number")
            return f"{value:.10f}".rstrip("0").rstrip(".")
        if may_vanish:
            self.specimen.may_vanish.add(name)
            if self.chance(0.1):
                self.note("zero rate")
                value = 0
        self.specimen.parameters[name] = value
        self.specimen.ceilings[name] = ceiling
        return name

    def share(self, name, low=0.05, high=0.9):
        return self.parameter(name, low, high, ceiling=1, may_vanish=True)

    def delay(self):
        return self.parameter("tau", 0.5, 30, ceiling=60, may_vanish=True)

    def flow(self, source, target, rate, is_infection=False):
        self.specimen.flows.append(Flow(source, target, rate, is_infection))

    def move(self, source, target, name, low, high, may_vanish=False):
        rate = self.parameter(name, low, high, may_vanish=may_vanish)
        self.flow(source, target, f"{rate}*{source}")

    def draw_classes(self, probability=0.25):
        if not self.chance(probability):
            return
        count = self.rng.choice([2, 2, 3])
        kinds = {"degrees": 4, "contact matrix": 3, "reducible mixing": 2, "empty class": 1}
        kind = self.choose(kinds)
        if kind == "degrees":
            degrees = sorted(self.rng.sample(range(1, 10), count))
            weights = [self.rng.randint(1, 9) for _ in degrees]
            self.specimen.classes = {"values": degrees, "weight": weights}
            self.mixing = "k*mean(k*{})/mean(k)"
            return
        matrix = [[self.rng.randint(1, 30) / 10 for _ in range(count)] for _ in range(count)]
        if kind == "reducible mixing":
            matrix[0][1:] = [0] * (count - 1)
            if self.chance(0.5):
                for row in matrix[1:]:
                    row[0] = 0
        if kind == "empty class":
            sizes = [self.size * self.rng.randint(1, 4) for _ in range(count - 1)]
            self.specimen.parameters["pop"] = [*sizes, 0]
            self.people = "pop"
        self.specimen.classes = {"values": list(range(1, count + 1))}
        self.specimen.parameters["C"] = matrix
        self.mixing = "mix(C, {})"

    def draw_incidence(self):
        weights = {name: weight for name, (_, weight) in _INCIDENCES.items()}
        if self.has("empty class"):
            weights = {"mass action": 3, "saturating incidence": 1}
        form = _INCIDENCES[self.choose(weights)][0]
        names = {"I": "{I}"}
        if "{a}" in form:
            names["a"] = self.parameter("a", 0.5 / self.size, 50 / self.size, may_vanish=True)
        if "{c}" in form:
            names["c"] = self.parameter("c", 0.005 * self.size, 0.4 * self.size)
        if "{jump}" in form:
            names["jump"] = self.parameter("jump", 0.2, 5)
        self.incidence = form.format(**names)

    def force(self, infectious, rate="beta"):
        self.parameter("beta", 1, 1)
        return f"{rate}*{self.mixing.format(self.incidence.format(I=infectious))}"

    def infect(self, source, target, infectious="I", factor="", rate="beta"):
        self.flow(source, target, f"{factor}{source}*{self.force(infectious, rate)}", True)

    def draw_treatment(self, target, probability=0.25):
        if not self.chance(probability) and not self.favoured & set(_TREATMENTS):
            return
        form = _TREATMENTS[self.choose(dict.fromkeys(_TREATMENTS, 1) | {"saturated treatment": 3})]
        names = {"r": self.parameter("r", 0.1, 3, may_vanish=True)}
        if "{w}" in form:
            names["w"] = self.parameter("w", 1 / self.size, 200 / self.size, may_vanish=True)
        else:
            names["c"] = self.parameter("cap", 0.002 * self.size, 0.2 * self.size)
        self.flow("I", target, form.format(**names))

    def draw_demography(self, hosts, may_be_closed=True):
        """Called once the hosts' other flows are there."""
        kinds = {"births and deaths": 5, "recruitment": 4}
        if may_be_closed:
            kinds |= {"closed population": 2.5, "births that replace deaths": 1}
        kind = self.choose(kinds)
        if kind != "closed population":
            self.parameter("mu", 0.003, 0.3, may_vanish=may_be_closed and kind != "recruitment")
            self.flow("", "S", self._births(kind))
            for name in hosts:
                self.flow(name, "", f"mu*{name}")
        if kind == "recruitment" and self.chance(0.6):
            self.move(self.specimen.strains[0][0], "", "alpha", 0.01, 1, may_vanish=True)
        if "N" in self.incidence or kind == "births that replace deaths":
            self.specimen.definitions["N"] = " + ".join(hosts)
        seeded = {strain[0]: f"{self.people}/100" for strain in self.specimen.strains}
        self.specimen.initial |= seeded | {"S": f"{self.people}*{100 - len(seeded)}/100"}
        self.specimen.naive["S"] = self.people

    def _births(self, kind):
        if kind == "births that replace deaths":
            return "mu*N"
        if kind == "recruitment" and self.people != "pop":
            level = self.size * self.specimen.parameters["mu"]
            return self.parameter("A", level / 2, level * 2)
        return "mu" if self.people == "1" else f"mu*{self.people}"
