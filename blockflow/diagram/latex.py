"""Names and coefficients as mathematics in print."""

import re
import unicodedata

from blockflow.diagram.notation import Binding, Notation, Written

_LOWER_CASE = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "
    "phi chi psi omega"
)
_UPPER_CASE = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"

#: The Greek letters that TeX has commands for, by name.
GREEK = dict(zip(f"{_LOWER_CASE} {_UPPER_CASE}".split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
_COMMANDS = {letter: f"\\{name} " for name, letter in GREEK.items()} | {"_": r"\_"}
_OPERATORS = {"log10": r"\log_{10}", "log": r"\ln", "sign": r"\mathrm{sgn}", "clip": r"\mathrm{clip}"}


def split_name(name: str) -> tuple[str, str]:
    """Return a name's stem and its subscript, with Greek letters for their names.

    >>> [split_name(name) for name in ("a0", "theta_c", "s1_2", "gain")]
    [('a', '0'), ('θ', 'c'), ('s', '1,2'), ('gain', '')]
    """
    if name == "fs":
        return "f", "s"
    match = re.fullmatch(r"([^\W\d_]+)(?:_?(\d[\d_]*)|_([^\W_]+))", name)
    stem, subscript = (match[1], match[2] or match[3]) if match else (name, "")
    return GREEK.get(stem, stem), GREEK.get(subscript, subscript.replace("_", ","))


def latex_name(name: str) -> str:
    """Return a name for TeX's math mode. Nothing in it is read as a command."""
    stem, subscript = split_name(name)
    text = _letters(stem) if len(stem) == 1 else rf"\mathit{{{_letters(stem)}}}"
    return f"{text}_{{{_letters(subscript)}}}" if subscript else text


def _letters(word: str) -> str:
    # Math mode has no accented letters, so they lose their accents; other scripts show their code.
    plain = (c for c in unicodedata.normalize("NFKD", word) if not unicodedata.combining(c))
    return "".join(
        _COMMANDS.get(c)
        or (c if c.isascii() and (c.isalnum() or c in ".,") else rf"\mathrm{{U{ord(c):04X}}}")
        for c in plain
    ).rstrip()


class Latex(Notation):
    """Writes coefficients for TeX's math mode."""

    def bracketed(self, text: str) -> str:
        return rf"\left({text}\right)"

    def name(self, name: str) -> str:
        return latex_name(name)

    def number(self, text: str) -> Written:
        if "/" in text:
            return self.quotient(*(Written(part, Binding.ATOM) for part in text.split("/")))
        digits, _, exponent = text.lower().partition("e")
        if exponent:
            return Written(rf"{digits} \times 10^{{{int(exponent)}}}", Binding.PRODUCT)
        return Written(text, Binding.ATOM)

    def product(self, factors: list[str]) -> str:
        later = (rf" \cdot {f}" if re.match(r"[\d.]|\\frac", f) else rf"\,{f}" for f in factors[1:])
        return "".join([factors[0], *later])

    def quotient(self, upper: Written, lower: Written) -> Written:
        return Written(rf"\frac{{{upper.text}}}{{{lower.text}}}", Binding.PRODUCT)

    def power(self, base: Written, exponent: Written) -> Written:
        return Written(f"{self._within(base, Binding.ATOM)}^{{{exponent.text}}}", Binding.POWER)

    def call(self, function: str, arguments: list[str]) -> Written:
        inside = ", ".join(arguments)
        match function:
            case "exp":
                return Written(f"e^{{{inside}}}", Binding.POWER)
            case "sqrt":
                return Written(rf"\sqrt{{{inside}}}", Binding.ATOM)
            case "abs":
                return Written(rf"\left|{inside}\right|", Binding.ATOM)
            case "floor":
                return Written(rf"\left\lfloor {inside}\right\rfloor", Binding.ATOM)
        return Written(_OPERATORS.get(function, f"\\{function}") + self.bracketed(inside), Binding.ATOM)
