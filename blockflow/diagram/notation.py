"""Coefficients as text that the language reads back with the same value."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from blockflow.diagnostics import Code, error
from blockflow.diagram.coefficient import (
    BuiltIn,
    Call,
    Coefficient,
    Named,
    Negative,
    Number,
    Parameter,
    Power,
    Product,
    Quotient,
    Sum,
    fold,
    walk,
)

# Names can double a text at each step, so count what is written on the way, not only the result.
_MOST_CHARACTERS = 2**26


class Binding(IntEnum):
    """How tightly a text holds together beside an operator."""

    SUM = 0
    SIGN = 1
    QUOTIENT = 2
    PRODUCT = 3
    POWER = 4
    ATOM = 5


class Written(NamedTuple):
    text: str
    binding: Binding


class Notation:
    """Writes coefficients, and remembers the parts that it has written.

    Named coefficients appear by name (or as in `renamed`) unless `expand`. With `stars`, each product shows
    its `*`. A subclass gives another notation by changing the small methods at the end.
    """

    def __init__(
        self, *, expand: bool = False, stars: bool = False, renamed: Mapping[Named, str] | None = None
    ) -> None:
        self._expand, self._stars = expand, stars
        self._results: dict[Coefficient, Written] = {
            part: Written(name, Binding.ATOM) for part, name in (renamed or {}).items()
        }
        self._characters = 0

    def __call__(self, coefficient: Coefficient, within: Binding = Binding.SUM) -> str:
        """Return the text, in brackets if it binds less tightly than `within`."""
        if not self._expand:
            self._close_names(coefficient)
        return self._within(fold(coefficient, self._counted, self._results), within)

    def _close_names(self, coefficient: Coefficient) -> None:
        for part in list(walk([coefficient], self._results)):
            if isinstance(part, Named):
                self._results[part] = Written(self.name(part.name), Binding.ATOM)

    def _counted(self, part: Coefficient, operands: list[Written]) -> Written:
        self._characters += sum(len(operand.text) for operand in operands)
        if self._characters > _MOST_CHARACTERS:
            raise error(Code.LIMIT, "a coefficient is too long to write out in full")
        return self._written(part, operands)

    def _written(self, part: Coefficient, operands: list[Written]) -> Written:
        match part:
            case Number(_, text):
                return self.number(text)
            case Parameter(name) | BuiltIn(name):
                return Written(self.name(name), Binding.ATOM)
            case Negative():
                return Written(f"-{self._within(operands[0], Binding.QUOTIENT)}", Binding.SIGN)
            case Sum():
                later = (self._term(term) for term in operands[1:])
                return Written(" ".join([operands[0].text, *later]), Binding.SUM)
            case Product():
                return Written(
                    self.product([self._within(f, Binding.PRODUCT) for f in operands]), Binding.PRODUCT
                )
            case Quotient():
                return self.quotient(*operands)
            case Power():
                return self.power(*operands)
            case Call(function):
                return self.call(function, [operand.text for operand in operands])
        return operands[0]

    def _term(self, term: Written) -> str:
        if term.binding is Binding.SIGN:
            return f"- {term.text[1:]}"
        return f"+ {self._within(term, Binding.SIGN)}"

    def _within(self, written: Written, binding: Binding) -> str:
        return written.text if written.binding >= binding else self.bracketed(written.text)

    def bracketed(self, text: str) -> str:
        return f"({text})"

    def name(self, name: str) -> str:
        return name

    def number(self, text: str) -> Written:
        return Written(text, Binding.QUOTIENT if "/" in text else Binding.ATOM)

    def product(self, factors: list[str]) -> str:
        """Join factors that already have the brackets they need."""
        pieces = factors[:1]
        for factor in factors[1:]:
            # Side by side, a number cannot come later, and a bracket after a name reads as a call.
            starred = (
                self._stars or factor[0] in "0123456789." or (factor[0] == "(" and pieces[-1][-1] != ")")
            )
            pieces += ["*" if starred else " ", factor]
        return "".join(pieces)

    def quotient(self, upper: Written, lower: Written) -> Written:
        text = f"{self._within(upper, Binding.PRODUCT)}/{self._within(lower, Binding.POWER)}"
        return Written(text, Binding.QUOTIENT)

    def power(self, base: Written, exponent: Written) -> Written:
        text = f"{self._within(base, Binding.ATOM)}^{self._within(exponent, Binding.ATOM)}"
        return Written(text, Binding.POWER)

    def call(self, function: str, arguments: list[str]) -> Written:
        return Written(f"{function}({', '.join(arguments)})", Binding.ATOM)


def to_text(coefficient: Coefficient, *, expand: bool = False, stars: bool = False) -> str:
    """Write one coefficient in the language. See `Notation` for the options."""
    return Notation(expand=expand, stars=stars)(coefficient)
