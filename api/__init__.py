"""Derive, check and report on epidemic models.

The names in `__all__`, and `epiproof.testing`, are the public interface. They load on first use,
so that `epiproof --help` does not wait for sympy.
"""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from epiproof._api import *  # noqa: F403

__version__ = "0.1.0"
__all__ = [  # noqa: F405
    "ComputationError",
    "EpiproofError",
    "InputError",
    "Model",
    "load",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'epiproof' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module("epiproof._api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
