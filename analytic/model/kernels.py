"""How a delayed term weighs the past. Every kernel has total weight 1."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp
from sympy import Expr


class Kernel(ABC):
    """A distribution of the time since which a quantity acts."""

    @property
    @abstractmethod
    def reach(self) -> Expr:
        """How far into the past it looks."""

    @property
    @abstractmethod
    def lag(self) -> Expr:
        """The one time that it looks back, for code that can follow nothing else."""

    @abstractmethod
    def transform(self, z: Expr) -> Expr:
        """Its Laplace transform: the factor by which it multiplies e^(zt)."""

    @abstractmethod
    def mapped(self, change: Callable[[Expr], Expr]) -> Kernel:
        """The same kind of kernel, with `change` applied to each of its expressions."""

    @abstractmethod
    def written(self) -> str:
        """What follows a quantity's name, as in a model file."""


@dataclass(frozen=True)
class FixedLag(Kernel):
    """All the weight at one time."""

    length: Expr

    @property
    def reach(self) -> Expr:
        return self.length

    @property
    def lag(self) -> Expr:
        return self.length

    def transform(self, z: Expr) -> Expr:
        return sp.exp(-z * self.length)

    def mapped(self, change: Callable[[Expr], Expr]) -> Kernel:
        return FixedLag(change(self.length))

    def written(self) -> str:
        return f"(t - ({self.length}))" if self.length.is_Add else f"(t - {self.length})"


NOW = FixedLag(sp.S.Zero)
