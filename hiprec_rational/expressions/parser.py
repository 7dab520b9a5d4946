"""Text to tree, by recursive descent. Nothing in the text is ever executed.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [("**" | "^") signed]
atom    = number | name | name "(" sum {"," sum} ")" | "(" sum ")"
"""

import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, NamedTuple, NoReturn

from gmpy2 import mpfr

from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.exact import parse_number
from hiprec_rational.errors import InputError
from hiprec_rational.expressions import building
from hiprec_rational.expressions.evaluation import Evaluator
from hiprec_rational.expressions.functions import BESSEL_FUNCTIONS, FUNCTIONS, SYNONYMS
from hiprec_rational.expressions.tree import Node, X, number
from hiprec_rational.limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH

_TOKEN = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?:[ij]\b)?)"
    r"|(?P<name>[A-Za-z_]\w*)|(?P<symbol>\*\*|\S)",
    re.ASCII,
)
_UNIT = number(parse_number("i"))
_LEAVES = {"x": X, "pi": Node("pi"), "e": Node("e"), "i": _UNIT, "j": _UNIT}
_CALLS = (*FUNCTIONS, *BESSEL_FUNCTIONS, "min", "max", "pow")
# A message quotes this much of the expression, to fit on a line or two.
_QUOTED_LENGTH = 60
_TOO_DEEP = f"The nesting is past the limit of {MAX_EXPRESSION_DEPTH} levels"


class _Token(NamedTuple):
    kind: str | None
    text: str
    start: int


@lru_cache(maxsize=128)
def parse(text: str) -> Node:
    """The tree of an expression in x."""
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise InputError(
            f"The expression is longer than the limit of {MAX_EXPRESSION_LENGTH} characters."
        )
    if not text.strip():
        raise InputError("The expression is empty.")
    return _Parser(text).whole()


def constant_value(text: str) -> Scalar:
    """An expression without x, such as `pi/2`, at the working precision."""
    tree = parse(text)
    if tree.has_x:
        raise InputError(f"Expected a constant, but {text[:_QUOTED_LENGTH]!r} depends on x.")
    return Evaluator(tree).value(mpfr(0))


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.depth = text, 0
        found = _TOKEN.finditer(text.replace("\N{MINUS SIGN}", "-").replace("\xa0", " "))
        tokens = [_Token(match.lastgroup, match.group(), match.start()) for match in found]
        self.ahead = [_Token("end", "", len(text)), *reversed(tokens)]

    def whole(self) -> Node:
        tree = self.sum()
        self.expect("")
        return tree

    def sum(self) -> Node:
        first, terms, signs = self.ahead[-1], [self.product()], "+"
        while sign := self.take("+", "-"):
            terms.append(self.product())
            signs += sign
        return self.build(first, building.combine, "sum", terms, signs)

    def product(self) -> Node:
        first, terms, signs = self.ahead[-1], [self.signed()], "*"
        while sign := self.take("*", "/"):
            terms.append(self.signed())
            signs += sign
        return self.build(first, building.combine, "product", terms, signs)

    def signed(self) -> Node:
        if self.depth > MAX_EXPRESSION_DEPTH:
            self.fail(self.ahead[-1], _TOO_DEEP)
        self.depth += 1
        negated = False
        while sign := self.take("+", "-"):
            negated ^= sign == "-"
        first, node = self.ahead[-1], self.atom()
        if self.take("**", "^"):
            node = self.build(first, building.power, node, self.signed())
        if node.height > 2 * MAX_EXPRESSION_DEPTH:  # A level of Horner's form has two nodes.
            self.fail(first, _TOO_DEEP)
        self.depth -= 1
        return building.negative(node) if negated else node

    def atom(self) -> Node:
        token = self.ahead.pop()
        if token.kind == "number":
            return number(self.build(token, parse_number, token.text))
        if token.text == "(":
            node = self.sum()
            self.expect(")")
            return node
        if token.kind != "name":
            self.unexpected(token, "a number, a name or '('")
        if token.text in _LEAVES:
            return _LEAVES[token.text]
        name = self.function_name(token)
        self.expect("(")
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.expect(")")
        return self.build(token, building.call, name, arguments)

    def function_name(self, token: _Token) -> str:
        name = SYNONYMS.get(token.text.lower(), token.text.lower())
        if name not in _CALLS and self.ahead[-1].text != "(":
            advice = "The variable is x, and the constants are pi, e and i."
            self.fail(token, f"Unknown name {token.text[:30]!r}", advice)
        if name not in _CALLS:
            near = get_close_matches(name[:30], _CALLS, n=1)
            advice = f"Did you mean {near[0]}?" if near else ""
            self.fail(token, f"Unknown function {token.text[:30]!r}", advice)
        return name

    def take(self, *symbols: str) -> str:
        return self.ahead.pop().text if self.ahead[-1].text in symbols else ""

    def expect(self, symbol: str) -> None:
        token = self.ahead.pop()
        if token.text == symbol:
            return
        if symbol != "(" and (token.kind in ("number", "name") or token.text == "("):
            advice = "Write a product with *, as in 2*x."
            self.fail(token, f"An operator is missing before {token.text[:30]!r}", advice)
        self.unexpected(token, repr(symbol) if symbol else "an operator")

    def build(self, token: _Token, make: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return make(*arguments)
        except InputError as error:
            self.fail(token, str(error).rstrip("."))

    def unexpected(self, token: _Token, wanted: str) -> NoReturn:
        found = repr(token.text[:30]) if token.text else "the end"
        self.fail(token, f"Expected {wanted} but found {found}")

    def fail(self, token: _Token, problem: str, advice: str = "") -> NoReturn:
        quoted = self.text[:_QUOTED_LENGTH] + "…" * (len(self.text) > _QUOTED_LENGTH)
        message = f"{problem}, at position {token.start + 1} of {quoted!r}. {advice}"
        raise InputError(message.strip()) from None
