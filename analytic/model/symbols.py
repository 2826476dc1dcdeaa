"""The sympy vocabulary of a model.

A scalar parameter is a plain `sympy.Symbol`. Everything else that has a name is a `Var`, which
knows its role and whether it differs between classes. An expression therefore says by
itself whether it depends on the state or on the class, and a sum over classes is never expanded.
A user's definition has the role `definition` if it changes with the state or with time, and
`constant` if it does not.
"""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.kernels import NOW, FixedLag, Kernel

Role = Literal["compartment", "coupling", "definition", "constant", "index", "list", "matrix"]
# A number; one entry for each class; or a matrix. Entries may use scalar parameters.
Value: TypeAlias = "Expr | tuple[Expr, ...] | tuple[tuple[Expr, ...], ...]"

TIME = sp.Symbol("t")


def reserved(name: str) -> sp.Dummy:
    """Differs from a user's symbol of that name, yet is the same in every worker process."""
    return sp.Dummy(name, dummy_index=0)


Z = reserved("z")  # the variable of the characteristic equation
R0 = reserved("R0")  # in a claim; a model may have its own parameter of that name


class Var(sp.Symbol):
    """A named quantity of one representative class. `mark` is `*` or `0` at an equilibrium."""

    __slots__ = ("label", "mark", "per_class", "role")
    label: str
    role: Role
    per_class: bool
    mark: str

    def __new__(cls, label: str, role: Role, per_class: bool = False, mark: str = "") -> Var:
        self = sp.Symbol.__xnew__(cls, label + {"": "", "*": "_star"}.get(mark, f"_{mark}"))
        self.label, self.role, self.per_class, self.mark = label, role, per_class, mark
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[object, ...], dict[str, object]]:
        return (self.label, self.role, self.per_class, self.mark), {}

    def _hashable_content(self) -> tuple[object, ...]:
        return (self.name, self.role, self.per_class, self.mark)

    @property
    def is_state(self) -> bool:
        return self.role in ("compartment", "coupling")

    @property
    def is_delayed(self) -> bool:
        return isinstance(self, Delayed)

    @property
    def kernel(self) -> Kernel:
        return NOW

    @property
    def present(self) -> Var:
        """The quantity at time t, which is also the term's value on a constant solution."""
        return self

    @property
    def reach(self) -> Expr:
        return self.kernel.reach

    @property
    def lag(self) -> Expr:
        return self.kernel.lag

    def transform(self, z: Expr) -> Expr:
        return self.kernel.transform(z)

    def through(self, kernel: Kernel) -> Var:
        """The same quantity, seen through another kernel."""
        return self.present if kernel == NOW else Delayed(self.present, kernel)

    def delayed(self, lag: Expr | int) -> Var:
        """The same quantity at t − lag."""
        return self.through(FixedLag(sp.S(lag)))

    def marked(self, mark: str) -> Var:
        return Var(self.label, self.role, self.per_class, mark)


class Delayed(Var):
    """A quantity's past, weighed by a kernel.

    It is a leaf of the expression, so that derivatives and substitutions treat a quantity and its
    past as separate unknowns.
    """

    __slots__ = ("_kernel", "_quantity")
    _kernel: Kernel
    _quantity: Var

    def __new__(cls, quantity: Var, kernel: Kernel) -> Delayed:
        self = sp.Symbol.__xnew__(cls, quantity.name + kernel.written())
        self.label, self.role = quantity.label, quantity.role
        self.per_class, self.mark = quantity.per_class, quantity.mark
        self._quantity, self._kernel = quantity, kernel
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[object, ...], dict[str, object]]:
        return (self._quantity, self._kernel), {}

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        """Sorts beside the quantity itself."""
        return Var.class_key()

    @property
    def kernel(self) -> Kernel:
        return self._kernel

    @property
    def present(self) -> Var:
        return self._quantity


class Reduction(sp.Function):
    """A linear operation over classes. Factors common to all classes move outside."""

    is_commutative = True

    @property
    def summand(self) -> Expr:
        return self.args[-1]

    @classmethod
    def eval(cls, *args: Expr) -> Expr | None:
        if args[-1] == 0:
            return sp.S.Zero
        factors = sp.Mul.make_args(args[-1])
        inside = sp.Mul(*(factor for factor in factors if varies_by_class(factor)))
        outside = sp.Mul(*(factor for factor in factors if not varies_by_class(factor)))
        if cls is Mean and inside == 1:
            return outside
        return None if outside == 1 else outside * cls(*args[:-1], inside)

    def of(self, summand: Expr) -> Expr:
        """The same operation on another summand."""
        return self.func(*self.args[:-1], summand)

    def _eval_derivative(self, symbol: sp.Symbol) -> Expr:
        """With the weights held fixed."""
        return self.of(self.summand.diff(symbol))

    def _eval_evalf(self, prec: int) -> None:
        return None


class Mean(Reduction):
    """Σ p(k) x_k, or its integral for continuous classes."""


class Total(Reduction):
    """Σ x_k, or its integral for continuous classes."""


class Mix(Reduction):
    """Mix(C, x) is Σ_j C_kj x_j, which has one value for each class."""


class Radius(Reduction):
    """Radius(C, x) is the spectral radius of the matrix C_kj x_j, for x ≥ 0."""

    def _eval_derivative(self, symbol: sp.Symbol) -> Expr:
        return sp.Derivative(self, symbol, evaluate=False)

    def _latex(self, printer: Any) -> str:
        matrix, x = map(printer._print, self.args)
        scaled = "" if self.summand == 1 else rf"\,\mathrm{{diag}}\left({x}\right)"
        return rf"\rho\left({matrix}{scaled}\right)"


class Sojourn(sp.Function):
    """Sojourn(a, τ) = (1 − e^(−aτ))/a: the mean time spent in a stage of length τ with losses at
    rate a. It is entire, and equals τ at a = 0."""

    @classmethod
    def eval(cls, rate: Expr, length: Expr) -> Expr | None:
        return length if rate == 0 or length == 0 else None

    def with_exponentials(self) -> Expr:
        rate, length = self.args
        return (1 - sp.exp(-rate * length)) / rate

    def fdiff(self, argindex: int = 1) -> Expr:
        rate, length = self.args
        survival = sp.exp(-rate * length)
        return survival if argindex == 2 else (length * survival - self) / rate

    def _eval_evalf(self, prec: int) -> Expr | None:
        return self.with_exponentials()._eval_evalf(prec) if self.is_number else None


class Absolute(sp.Function):
    """|x| for real x; sympy's Abs would take plain symbols for complex numbers."""

    @classmethod
    def eval(cls, x: Expr) -> Expr | None:
        return abs(x) if x.is_number else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return sp.Piecewise((1, self.args[0] >= 0), (-1, True))


class Endemic(sp.Function):
    """In a claim: the value of an expression at the endemic equilibrium."""


class DiseaseFree(sp.Function):
    """In a claim: the value of an expression at the disease-free equilibrium."""


def varies_by_class(expr: sp.Basic) -> bool:
    if isinstance(expr, Var):
        return expr.per_class
    if isinstance(expr, Reduction):
        return isinstance(expr, Mix)
    return any(varies_by_class(arg) for arg in expr.args)


def variables(*exprs: sp.Basic) -> list[Var]:
    """Every Var in the expressions, in a fixed order."""
    found = {s for expr in exprs for s in expr.free_symbols if isinstance(s, Var)}
    return sorted(found, key=lambda var: (var.name, var.role))


def states(*exprs: sp.Basic) -> list[Var]:
    """The compartments and couplings in the expressions, at every delay."""
    return [var for var in variables(*exprs) if var.is_state]


def has_state(expr: sp.Basic) -> bool:
    return any(isinstance(s, Var) and s.is_state for s in expr.free_symbols)


def shifted(expr: Expr, delay: Expr) -> Expr:
    """The expression at t − delay."""
    if delay == 0:
        return expr
    moving = [var for var in variables(expr) if var.is_state or var.role == "definition"]
    moved = {var: var.delayed(sp.expand(var.lag + delay)) for var in moving}
    return expr.xreplace({TIME: TIME - delay, **moved})


def steady(expr: Expr) -> Expr:
    """The expression on a constant solution, where delays do not matter."""
    return expr.xreplace({var: var.present for var in states(expr)})


def marked(expr: Expr, mark: str) -> Expr:
    """The expression at an equilibrium, for display."""
    return expr.xreplace({var: var.marked(mark) for var in states(expr)})


def with_exponentials(expr: Expr) -> Expr:
    """The expression with exponentials in place of Sojourn."""
    return expr.replace(lambda part: isinstance(part, Sojourn), Sojourn.with_exponentials)
