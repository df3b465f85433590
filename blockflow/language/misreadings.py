"""Text that parses, but probably does not mean what its author meant."""

from collections.abc import Iterator
from itertools import pairwise

from blockflow.diagnostics import BlockflowError, Code, did_you_mean, warning
from blockflow.diagram.coefficient import FUNCTIONS, Coefficient, walk
from blockflow.language.context import Context
from blockflow.language.modules import LIBRARY, library
from blockflow.language.syntax import (
    Bracket,
    Literal,
    Name,
    Sum,
    Syntax,
    factors_of,
    is_name,
    leading_names,
)
from blockflow.language.syntax_errors import decimal_comma
from blockflow.language.values import Value

_BASES = {"e": "for the exponential, write exp(…)", "Z": "a delay is written with a small z, as in z^-1"}
_OTHER_SPELLINGS = {"ln": "log", "sgn": "sign", "Pi": "pi", "PI": "pi"}


def check_base(context: Context, base: Syntax, value: Value) -> None:
    """Warn of e^(…) and Z^-1."""
    if isinstance(base, Name) and base.name in _BASES and _is_undeclared(context, value):
        _warn_of_parameter(context, base, _BASES[base.name])


def check_exponential(context: Context, argument: Syntax) -> None:
    """Warn of exp(i t) and exp(jw)."""
    undeclared = set(context.scope.shared.undeclared.values())
    for name in leading_names(argument):
        if name.name in undeclared and name.name not in context.counters and name.name[0] in "ij":
            mend = f"the imaginary unit is j, with a space after it, as in exp(j {name.name[1:] or 'w'})"
            _warn_of_parameter(context, name, mend)


def check_free_name(context: Context, name: Name) -> None:
    if _OTHER_SPELLINGS.get(name.name) == "pi":
        _warn_of_parameter(context, name, "the constant is written pi")


def check_stage(context: Context, stage: Syntax, value: Value) -> None:
    """Warn of a stage that is a free name, but looks like a block's."""
    if isinstance(stage, Name) and _is_undeclared(context, value) and len(stage.name) > 3:
        _warn_of_parameter(context, stage, _meant_block(context, stage.name) or "no block has this name")


def check_lost_exponent(context: Context, total: Sum) -> None:
    """Warn of 0.5 z-1, which is how z⁻¹ comes out of a PDF."""
    for position, ((_, term), (sign, following)) in enumerate(pairwise(total.terms)):
        factors = factors_of(term)
        z, digits = factors[-1].syntax, factors_of(following)[0].syntax
        if not is_name(z, "z") or sign > 0 or not isinstance(digits, Literal) or digits.start != z.end + 1:
            continue
        if digits.text.isdigit() and (
            len(factors) > 1 or (position and isinstance(total.terms[0].syntax, Literal))
        ):
            message = f"z-{digits.text} is read as z minus {digits.text}"
            mend = f"for a delay write z^-{digits.text}; to subtract, put spaces around the minus"
            context.report(
                warning(Code.SUSPICIOUS, message, context.place(Syntax(z.start, digits.end)), mend)
            )


def check_list(context: Context, bracket: Bracket) -> None:
    """Warn of [0,5, 1,5], where the commas without a space seem to be decimal ones."""
    gaps = [following.start - item.end for item, following in pairwise(bracket.items)]
    if len(gaps) > 2 and set(gaps[::2]) == {1} and min(gaps[1::2]) > 1:
        comma = decimal_comma(context.scope.module.source, bracket.start, bracket.end)
        if comma:
            context.report(
                warning(Code.SUSPICIOUS, "this comma separates two numbers", comma.place, comma.help)
            )


def refuse_undeclared_offset(context: Context, value: Value, syntax: Syntax) -> None:
    """Refuse a term with no signal that holds a free name, since that is likely a mistyped signal."""
    undeclared = context.scope.shared.undeclared
    if not isinstance(value, Coefficient) or not undeclared:
        return
    if names := [undeclared[part] for part in walk([value]) if part in undeclared]:
        written = [name for name in leading_names(syntax) if name.name == names[-1]]
        message = f"{context.text(syntax)} holds no signal, and {names[-1]} is not defined"
        mend = _meant_signal(context, names[-1]) or f"if a constant is meant, declare it: param {names[-1]}"
        raise context.error(Code.UNKNOWN_NAME, message, written[-1] if written else syntax, mend)


def not_a_signal(context: Context, name: str, syntax: Syntax) -> BlockflowError:
    """Return the error for an unknown name that has a time index."""
    mend = _meant_signal(context, name) or f"define it, as in {name} = …, or declare it: input {name}"
    return context.error(Code.UNKNOWN_NAME, f"there is no signal {name}", syntax, mend)


def not_a_function(context: Context, name: Name, bracket: Bracket) -> BlockflowError:
    """Return the error for an unknown name before a round bracket."""
    word = name.name
    if len(bracket.items) == 1 and is_name(bracket.items[0], "z"):
        mend = "write signals in time, as in x(n-1), or the whole filter as H(z) = …"
    elif word in _OTHER_SPELLINGS:
        mend = f"did you mean {_OTHER_SPELLINGS[word]}?"
    elif word in library().blocks:
        mend = _meant_block(context, word) or ""
    else:
        near = did_you_mean(word, [*FUNCTIONS, *context.scope.module.blocks, *context.scope.signals])
        mend = f"{f'{near} Or ' if near and len(word) > 1 else ''}to multiply, write {word}*(…)"
    return context.error(
        Code.UNKNOWN_NAME, f"{word} is not a function, a signal or a declared name", name, mend
    )


def not_declared(context: Context, name: str, syntax: Syntax) -> BlockflowError:
    scope = context.scope
    if scope.file and name in scope.file.signals:
        mend = f"a block cannot see the signals outside it; pass {name} in through a port"
    else:
        declaration = (
            f"make it an argument of {scope.instance.name}" if scope.instance else f"add param {name}"
        )
        near = did_you_mean(name, [*scope.visible_names(), *scope.module.blocks, "pi"])
        mend = _split_name(context, name) or near or _meant_block(context, name) or declaration
    return context.error(Code.UNKNOWN_NAME, f"{name} is not defined", syntax, mend)


def list_with_element(context: Context, name: str) -> str | None:
    """Return `h[1]` for the name h1, if h is a list."""
    stem = name.rstrip("0123456789")
    owner = context.scope.owner(stem) if stem != name else None
    is_list = owner and isinstance(owner.coefficients.get(stem), tuple)
    return f"{stem}[{name[len(stem) :]}]" if is_list else None


def _meant_signal(context: Context, name: str) -> str | None:
    signals = sorted(context.scope.signals)
    if context.scope.file and name in context.scope.file.signals:
        return f"a block cannot see the signals outside it; pass {name} in through a port"
    return _split_name(context, name) or did_you_mean(name, signals)


def _split_name(context: Context, name: str) -> str | None:
    splits = (f"did you mean {head} {tail}?" for head, tail in _splits(name) if tail in context.scope.signals)
    return next(splits, None)


def _splits(name: str) -> Iterator[tuple[str, str]]:
    return ((name[:at], name[at:]) for at in range(1, min(len(name), 20)))


def _meant_block(context: Context, name: str) -> str | None:
    if name in library().blocks:
        return f"for the block {name}, add the line: use {LIBRARY}"
    return did_you_mean(name, context.scope.module.blocks)


def _is_undeclared(context: Context, value: Value) -> bool:
    return isinstance(value, Coefficient) and value in context.scope.shared.undeclared


def _warn_of_parameter(context: Context, name: Name, mend: str) -> None:
    context.report(warning(Code.SUSPICIOUS, f"{name.name} is read as a parameter", context.place(name), mend))
