"""Opens an SBML document, and refuses by name what a model here cannot represent."""

from __future__ import annotations

import re
from collections import Counter
from importlib import import_module
from types import ModuleType
from typing import Any, TypeAlias

from epiproof.analytic.model.errors import InputError, Place
from epiproof.analytic.model.limits import MAX_SBML_TERMS
from epiproof.analytic.reading.decoding import scan_xml

# These change what a model means. Others, such as layout and groups, only describe it.
_PACKAGES = ("comp", "fbc", "qual", "multi", "distrib", "spatial", "arrays", "dyn")
_ABOUT_NOTES = (range(10400, 10500), range(10800, 10900), range(99400, 99500))

# libsbml is optional, and comes without types.
Element: TypeAlias = Any  # an SBase, or a list of them
Node: TypeAlias = Any  # an ASTNode


def open_document(text: str, source: str) -> tuple[ModuleType, Element]:
    """The module libsbml, and a document that has a model."""
    _scan(text, source)
    try:
        libsbml = import_module("libsbml")
    except ImportError:
        raise InputError(
            f"{source} is SBML, and reading that needs python-libsbml",
            'install the extra `sbml`: pip install "epiproof[sbml]"',
        ) from None
    # The text is decoded already. libsbml wants the declaration first, and lines must not move.
    body = re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", text)
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + body)
    _refuse_packages(document, source)
    for error in map(document.getError, range(document.getNumErrors())):
        is_cosmetic = any(error.getErrorId() in span for span in _ABOUT_NOTES)
        is_core = error.getPackage() in ("", "core")
        if (error.isError() or error.isFatal()) and is_core and not is_cosmetic:
            detail = error.getMessage().strip().split("\n")[-1].strip().rstrip(".")
            place = Place(source, error.getLine() or None)
            raise InputError(f"not valid SBML: {detail}", "correct it, or export it again", place)
    if document.getModel() is None:
        raise InputError("the SBML holds no model", "check the file", Place(source))
    _refuse_features(document.getModel(), source)
    return libsbml, document


def place_of(element: Element, source: str) -> Place:
    name = element.getId() or getattr(element, "getSymbol", str)()
    what = f"{element.getElementName()} `{name}`" if name else element.getElementName()
    return Place(f"{source}, {what}", element.getLine() or None)


def _scan(text: str, source: str) -> None:
    """libsbml expands entities, and overflows its stack on a very long sum."""
    counts: Counter[str] = Counter()

    def visit(name: str, _: dict[str, str]) -> None:
        if not counts and name != "sbml":
            remedy = "give TOML or SBML as the model; a graph goes under [classes] as `file`"
            raise InputError(f"{source} is XML, but <{name}> and not <sbml>", remedy)
        counts["terms"] = 0 if name == "math" else counts["terms"] + counts["in math"]
        if name in ("math", "annotation", "notes") or name.startswith("listOf"):
            counts["in math"] = name == "math"
        if counts["terms"] > MAX_SBML_TERMS:
            cause = f"a formula in {source} has more than {MAX_SBML_TERMS:,} elements"
            raise InputError(cause, "split it with assignment rules")

    scan_xml(text, source, visit)


def _refuse_packages(document: Element, source: str) -> None:
    namespaces = document.getNamespaces()
    for uri in map(namespaces.getURI, range(namespaces.getLength() if namespaces else 0)):
        package = re.search(r"/sbml/level3/version\d+/(\w+)/version", uri)
        if package and package[1] in _PACKAGES:
            raise InputError(
                f"the SBML package `{package[1]}` cannot be represented",
                "export the model as core SBML, flattened if it has submodels",
                Place(source),
            )


def _refuse_features(model: Element, source: str) -> None:
    if events := list(model.getListOfEvents()):
        names = ", ".join(f"`{e.getId() or e.getName() or 'unnamed'}`" for e in events[:5])
        raise InputError(
            f"SBML events cannot be represented, and the model has {len(events)}: {names}",
            "write a change of a rate at a fixed time as a piecewise assignment rule",
            place_of(events[0], source),
        )
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise InputError(
                "an SBML algebraic rule cannot be represented",
                "solve it for one quantity, and write that as an assignment rule",
                place_of(rule, source),
            )
    for reaction in model.getListOfReactions():
        name, place = reaction.getId(), place_of(reaction, source)
        if reaction.isSetFast() and reaction.getFast():
            cause = f"the fast reaction `{name}` cannot be represented"
            raise InputError(cause, "give it a finite rate", place)
        if not reaction.isSetKineticLaw() or not reaction.getKineticLaw().isSetMath():
            raise InputError(f"the reaction `{name}` has no kinetic law", "give it one", place)
