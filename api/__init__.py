"""Derive, check and report on epidemic models.

The names in `__all__`, and `epiproof.testing`, are the public interface. They load on first use,
so that `epiproof --help` does not wait for sympy.
"""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from epiproof._api import *  # noqa: F403
    from epiproof._ensemble import ensemble, random_graph
    from epiproof._growth import growth

__version__ = "0.1.0"
__all__ = [  # noqa: F405
    "ComputationError",
    "EpiproofError",
    "InputError",
    "Model",
    "analyze",
    "boundary",
    "check",
    "derive",
    "ensemble",
    "growth",
    "load",
    "phase_plane",
    "random_graph",
    "recheck",
    "report",
    "sensitivity",
    "simulate",
    "sweep",
    "theorems",
]
_HOMES = {"ensemble": "_ensemble", "random_graph": "_ensemble", "growth": "_growth"}


def __getattr__(name: str) -> object:
    from importlib import import_module

    if name == "testing":
        return import_module("epiproof.testing")
    if name not in __all__:
        raise AttributeError(f"module 'epiproof' has no attribute {name!r}")
    return getattr(import_module(f"epiproof.{_HOMES.get(name, '_api')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
