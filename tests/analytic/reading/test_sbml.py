"""SBML import, against right-hand sides worked out by hand and against published models."""

import re
import sys
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.reading.files import read_model
from epiproof.analytic.reading.settings import with_settings
from support import model, model_from_text, shared_file

libsbml = pytest.importorskip("libsbml")


class Document:
    """S and I, as concentrations in a compartment V of size 2."""

    def __init__(self, level=3, version=2, **parameters):
        self.document = libsbml.SBMLDocument(level, version)
        self.model = self.document.createModel()
        self.add("Compartment", Id="V", Size=2, Constant=True)
        for name, value in ({"b": 0.5, "g": 0.25} | parameters).items():
            self.add("Parameter", Id=name, Value=value, Constant=False)
        self.species("S", InitialConcentration=0.9)
        self.species("I", InitialAmount=0.2, Name="Infected people")

    def add(self, kind, math=None, to=None, **attributes):
        element = getattr(self.model if to is None else to, f"create{kind}")()
        for name, value in attributes.items():
            getattr(element, f"set{name}")(value)
        if math is not None:
            element.setMath(libsbml.parseL3FormulaWithModel(math, self.model))
        return element

    def species(self, name, **attributes):
        flags = dict.fromkeys(("HasOnlySubstanceUnits", "BoundaryCondition", "Constant"), False)
        self.add("Species", Id=name, **{"Compartment": "V", **flags, **attributes})

    def reaction(self, reactants, products, law, **own):
        reaction = self.add("Reaction", Id=f"r{self.model.getNumReactions() + 1}", Reversible=False)
        for kind, names in (("Reactant", reactants), ("Product", products)):
            for name in dict.fromkeys(names):
                count = names.count(name)
                self.add(kind, to=reaction, Species=name, Stoichiometry=count, Constant=True)
        kinetics = self.add("KineticLaw", law, reaction)
        kind = "LocalParameter" if self.model.getLevel() > 2 else "Parameter"
        for name, value in own.items():
            self.add(kind, to=kinetics, Id=name, Value=value)
        return reaction

    def text(self):
        return libsbml.writeSBMLToString(self.document)

    def read(self):
        return model_from_text(self.text(), "m.xml")


def assert_rates(found, **rates):
    parameters = {str(symbol): value for symbol, value in found.parameters}
    expected = model(rates, parameters=parameters)
    assert found.compartments == expected.compartments
    for mine, theirs in zip(found.equations, expected.equations):
        assert sp.simplify(found.without_definitions(mine) - theirs) == 0


def values(found, exprs):
    return [found.without_definitions(expr).xreplace(dict(found.parameters)) for expr in exprs]


def sis(**options):
    document = Document(**options)
    document.reaction("SI", "II", "V*b*S*I")
    document.reaction("I", "S", "g*I*V")
    return document


@pytest.mark.parametrize(("level", "version"), [(2, 1), (2, 4), (3, 2)])
def test_reactions_are_flows(level, version):
    found = sis(level=level, version=version).read()
    assert_rates(found, S="g*I - b*S*I", I="b*S*I - g*I")
    flows = [(f.name, str(f.source), str(f.target), str(f.rate)) for f in found.flows]
    assert flows == [("r1", "S", "I", "b*I*S"), ("r2", "I", "S", "g*I")]
    assert values(found, found.initial) == [sp.Rational(9, 10), sp.Rational(1, 10)]


def test_stoichiometry_volumes_and_amounts():
    document = Document(c=3)
    document.add("Compartment", Id="W", Size=5, Constant=True)
    document.species("A", InitialConcentration=3, HasOnlySubstanceUnits=True, ConversionFactor="c")
    document.species("B", InitialConcentration=1, Compartment="W")
    document.reaction("SS", "IIIAB", "b*S")
    found = document.read()
    assert_rates(found, S="-2*b*S/V", I="3*b*S/V", A="c*b*S", B="b*S/W")
    assert values(found, found.initial)[2:] == [6, 1]
    assert not found.flows and "`r1` is not a flow" in "".join(found.notes)


def test_stoichiometry_from_mathematics():
    old, new = Document(level=2, version=4), Document()
    old.add("StoichiometryMath", "1 + g", old.reaction("S", "I", "V*S").getProduct(0))
    new.reaction("S", "I", "V*S").getProduct(0).setId("count")
    new.add("InitialAssignment", "1 + g", Symbol="count")
    for document in (old, new):
        assert_rates(document.read(), S="-S", I="(1 + g)*S")


def test_boundary_and_constant_species_are_parameters():
    document = Document()
    document.species("B", InitialConcentration=7, BoundaryCondition=True)
    document.species("C", InitialConcentration=3, BoundaryCondition=True, Constant=True)
    document.reaction("B", "S", "V*B")
    document.reaction("I", "C", "V*C*I")
    found = document.read()
    assert_rates(found, S="B", I="-C*I")
    assert values(found, sp.symbols("B C")) == [7, 3]
    assert [(str(f.source), str(f.target)) for f in found.flows] == [("None", "S"), ("I", "None")]


@pytest.mark.parametrize(("level", "version"), [(2, 4), (3, 2)])
def test_local_parameters_hide_global_ones(level, version):
    document = Document(level, version)
    document.reaction("S", "I", "V*b*k*S", b=7, k=2)
    document.reaction("I", "S", "V*b*k*m*I", k=3, m=4)
    found = document.read()
    assert_rates(found, S="b*k_r2*m*I - b_r1*k_r1*S", I="b_r1*k_r1*S - b*k_r2*m*I")
    assert values(found, sp.symbols("b b_r1 k_r1 k_r2 m")) == [sp.S.Half, 7, 2, 3, 4]


def test_functions_rules_and_initial_assignments():
    document = Document(N=0, total=0, x=1, c=0)
    document.add("FunctionDefinition", "lambda(S, g, S*g)", Id="f")
    document.add("FunctionDefinition", "lambda(g, S, f(g, 2) - S)", Id="h")
    document.add("AssignmentRule", "S + I", Variable="total")
    document.add("InitialAssignment", "total + time", Symbol="N")
    document.add("InitialAssignment", "3*I", Symbol="S")
    document.add("InitialAssignment", "1/3", Symbol="c")
    document.add("RateRule", "r1 - x", Variable="x")
    document.reaction("S", "I", "V*h(S, b)*total/N")
    found = with_settings(document.read(), {"c": 1})
    rate = "(2*S - b)*(S + I)*V/0.8"
    assert_rates(found, S=f"-{rate}", I=rate, x=f"V*{rate} - x")
    assert values(found, found.initial) == [sp.Rational(3, 10), sp.Rational(1, 10), 1]


def test_a_growing_compartment_dilutes():
    document = sis()
    document.add("RateRule", "b*V", Variable="V")
    assert_rates(document.read(), S="g*I - b*S*I - b*S", I="b*S*I - g*I - b*I", V="b*V")


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        ("delay(I, g)", "I(t - g)"),
        ("delay(b*I*time + delay(u, 1), 2*g)", "b*I(t - 2*g)*(t - 2*g) + I(t - 2*g - 1)^2"),
        (
            "piecewise(b, time < 5, g, I > 1 && time <= 9, 0)",
            "b if t < 5 else g if I > 1 and t <= 9 else 0",
        ),
        ("piecewise(b, !(time < 5 || I == 1))", "b if t >= 5 and I != 1 else 0"),
        ("b*(time > 3)", "b*(1 if t > 3 else 0)"),
        ("ln(I) + log10(I) + log(2, I)", "log(I)*(1 + 1/log(10) + 1/log(2))"),
        ("sqrt(I) + root(3, I) + I^-2 - (-I)^2", "I^0.5 + I^(1/3) + 1/I^2 - I^2"),
        ("1.5e-3*exponentiale*cos(2*pi*time)", "0.0015*exp(1)*cos(2*pi*t)"),
        ("tan(I) + cosh(I) - sinh(I)", "sin(I)/cos(I) + exp(-I)"),
        ("abs(I) + max(I, b) - (b - (g - I))/(b/g)", "abs(I) + max(I, b) - (b - g + I)*g/b"),
        (" + ".join(["I"] * 500), "500*I"),
    ],
    ids=range(11),
)
def test_mathematics(formula, text):
    document = Document(u=0)
    document.add("AssignmentRule", "I^2", Variable="u")
    document.add("RateRule", formula, Variable="I")
    assert_rates(document.read(), I=text)


def test_ids_that_clash_with_our_words(tmp_path):
    document = Document(t=2, mean=3, R0=4, pi=5, title=6)
    document.species("if", InitialConcentration=1)
    document.reaction(["if"], "I", "V*t*mean*R0*pi*title*sum*if", sum=7)
    (tmp_path / "m.sbml").write_text(document.text())
    found = with_settings(read_model(tmp_path / "m.sbml", ["if", "Infected people"]), {"t": 1})
    assert found.infected == found.compartments
    assert values(found, found.equations)[0] == 3 * 4 * 5 * 6 * 7 * found.compartments[1]
    with_constant = model_from_text(document.text().replace("<ci> R0 </ci>", "<pi/>"))
    assert (
        values(with_constant, with_constant.equations)[0].coeff(found.compartments[1])
        == 1260 * sp.pi
    )


def add_event(document):
    event = document.add("Event", Id="lockdown", UseValuesFromTriggerTime=True)
    document.add("Trigger", "time > 5", event, Persistent=True, InitialValue=True)
    document.add("EventAssignment", "0", event, Variable="b")


def add_doubling(document):
    document.add("FunctionDefinition", "lambda(x, x)", Id="f0")
    for n in range(40):
        document.add("FunctionDefinition", f"lambda(x, f{n}(x) + f{n}(x))", Id=f"f{n + 1}")
    document.reaction("I", "", "f40(I)")


def add_recursion(document):
    document.add("FunctionDefinition", "lambda(x, f(x))", Id="f")
    document.reaction("I", "", "f(I)")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (add_event, "events cannot be represented.*`lockdown`"),
        (add_doubling, "longer than"),
        (add_recursion, "`f` calls itself"),
        (lambda d: d.add("AlgebraicRule", "S + I - 1"), "algebraic rule"),
        (lambda d: d.add("AssignmentRule", "1 + time", Variable="V"), "size follows"),
        (lambda d: d.add("AssignmentRule", "1 - I", Variable="S"), "set by a rule"),
        (lambda d: d.add("AssignmentRule", "2*b", Variable="b"), "circular"),
        (lambda d: d.reaction("I", "", "floor(time)"), "`floor`"),
        (lambda d: d.reaction("I", "", "rateOf(S)"), "`rateOf`"),
        (lambda d: d.reaction("I", "", "delay(I, S)"), "state-dependent"),
        (lambda d: d.reaction("I", "", "delay(I, -1)"), "negative"),
        (lambda d: d.reaction("I", "", "9^(9^(9^9))"), "too large"),
        (lambda d: d.reaction("I", "", "gg*I"), "(?s)unknown id `gg`.*reaction `r3`, line"),
        (lambda d: d.reaction("X", "", "I"), "unknown species `X`"),
        (lambda d: d.model.getReaction(0).unsetKineticLaw(), "no kinetic law"),
        (lambda d: d.model.getParameter(0).unsetValue(), "`b` has no finite value"),
        (lambda d: d.model.getSpecies(1).unsetInitialAmount(), "`I` has no finite value"),
    ],
)
def test_refusals(change, message):
    change(document := sis())
    with pytest.raises(InputError, match=message):
        document.read()


COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</sbml>", "", "not valid XML"),
        ("listOfReactions", "listOfReaction", "not valid SBML"),
        ("<sbml ", f"<sbml {COMP} ", "package `comp`"),
        ("<sbml ", "<!DOCTYPE s [<!ENTITY a 'b'>]><sbml ", "entity"),
        ("<ci> b </ci>", "<ci> b </ci>" * 20_000, "more than 10,000 elements"),
        ("<ci> b </ci>", "<apply><abs/>" * 999 + "<ci>b</ci>" + "</apply>" * 999, "levels deep"),
    ],
    ids=range(6),
)
def test_bad_documents(old, new, message):
    with pytest.raises(InputError, match=message):
        model_from_text(sis().text().replace(old, new))


def test_a_fast_reaction_is_refused():
    document = sis(level=2, version=4)
    document.model.getReaction(0).setFast(True)
    with pytest.raises(InputError, match="fast reaction `r1`"):
        document.read()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_encodings(tmp_path, encoding):
    document = sis()
    document.model.setName("Modèle")
    text = document.text().replace("UTF-8", encoding.removesuffix("-sig")).replace("\n", "\r\n")
    (tmp_path / "model").write_bytes(text.encode(encoding))
    assert replace(read_model(tmp_path / "model"), notes=()) == replace(document.read(), notes=())


def test_without_the_extra(monkeypatch):
    text = sis().text()
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(InputError, match=re.escape("epiproof[sbml]")):
        model_from_text(text)


@pytest.mark.parametrize(
    ("name", "infected", "susceptible", "expected"),
    [
        ("1045_SmithMoore2004", "Infected", {"Susceptible": 1}, 0.5 / 0.33),
        (
            "0958_Ndairou2020",
            "Exposed Infectious Super_spreaders Hospitalised",
            {"Susceptible": 44000},
            4.5807953709,
        ),
        ("0294_Restif2007", "I1 J1", {"S": 1}, 17),
    ],
)
def test_published_models_by_a_dense_next_generation_matrix(name, infected, susceptible, expected):
    found = read_model(shared_file(f"data/sbml/BIOMD000000{name}.xml"), infected.split())
    sick, state = found.infected, {x: susceptible.get(x.label, 0) for x in found.compartments}
    new = [sum(f.rate for f in found.flows if f.target == x and f.source not in sick) for x in sick]
    net = [found.equations[found.compartments.index(x)] for x in sick]
    gains, change = (
        np.array(sp.Matrix(values(found, map(sp.S, e))).jacobian(sick).subs(state), dtype=float)
        for e in (new, net)
    )
    radius = max(abs(np.linalg.eigvals(gains @ np.linalg.inv(gains - change))))
    assert radius == pytest.approx(expected, rel=1e-10)
