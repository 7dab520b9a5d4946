"""The tree of an expression, and its compilation to nested closures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from gmpy2 import mpq

from hiprec_rational.arithmetic.exact import ComplexRational, Exact

# A Bessel function's series takes its values at some thirty neighbouring orders, each of which
# costs as much as two elementary series. Its cost grows by as much again for each step of order.
_BESSEL_SERIES_COST, _SLOW_ORDER = 60, 40


@dataclass(frozen=True)
class Node:
    """An operation on `children`, or a leaf: `x`, `pi`, `e` or a `number`.

    `detail` is a number's exact value, a fixed exponent or order, or the signs `+-` or `*/` of
    the terms of a sum or product. Those take any number of terms, so that long ones stay flat.
    """

    name: str
    children: tuple["Node", ...] = ()
    detail: Any = None
    has_x: bool = field(init=False, compare=False)
    is_real: bool = field(init=False, compare=False)  # Free of imaginary numbers.
    height: int = field(init=False, compare=False)

    def __post_init__(self) -> None:
        self.__dict__.update(
            has_x=self.name == "x" or any(child.has_x for child in self.children),
            is_real=not isinstance(self.detail, ComplexRational)
            and all(child.is_real for child in self.children),
            height=max((child.height + 1 for child in self.children), default=0),
        )

    def walk(self) -> Iterator["Node"]:
        """Every node of the tree, children first."""
        for child in self.children:
            yield from child.walk()
        yield self

    @property
    def slowness(self) -> int:
        """About how many times longer than usual a value takes, for Bessel functions' orders."""
        return 1 + sum(int(abs(node.detail)) // _SLOW_ORDER for node in self._bessel_nodes())

    @property
    def series_cost(self) -> int:
        """The work of a Taylor series, in nodes of an elementary function. Budgets count this."""
        nodes = sum(node.has_x for node in self.walk())
        return (nodes + _BESSEL_SERIES_COST * len(self._bessel_nodes())) * self.slowness

    def _bessel_nodes(self) -> list["Node"]:
        return [node for node in self.walk() if node.has_x and node.name.startswith("bessel")]


X = Node("x")


def number(value: Exact) -> Node:
    """The leaf for an exact number."""
    return Node("number", detail=mpq(value) if isinstance(value, int) else value)


def difference(left: Node, right: Node) -> Node:
    """The tree of left − right."""
    return Node("sum", (left, right), "+-")


def compile_tree(
    node: Node,
    operation: Callable[[Node], Callable[..., Any]],
    constant: Callable[[Node], Any] | None = None,
) -> Callable[[Any], Any]:
    """The tree as a function of x, in the arithmetic that `operation` gives for each node.

    Parts without x are evaluated here and now, by `constant` if it is given.
    """
    if node.name == "x":
        return lambda x: x
    if constant is not None and not node.has_x:
        fixed = constant(node)
        return lambda x: fixed
    apply = operation(node)
    parts = [compile_tree(child, operation, constant) for child in node.children]
    if not node.has_x:
        fixed = apply(*[part(None) for part in parts])
        return lambda x: fixed
    if node.children == (X,):
        return apply
    if len(parts) == 1:
        inner = parts[0]
        return lambda x: apply(inner(x))
    return lambda x: apply(*[part(x) for part in parts])
