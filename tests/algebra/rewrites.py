"""Changes to the equations of `tests.random_diagrams` that keep H(z), and one that may not."""

import random
from dataclasses import replace
from fractions import Fraction

from tests.random_diagrams import Term


def transposed(equations):
    other = {"x": "y", "y": "t_y"}
    result = {"y": [], "t_y": [Term(Fraction(1), "x", 0)]}
    for name, terms in equations.items():
        for term in terms:
            target = other.get(term.signal, term.signal)
            result.setdefault(target, []).append(Term(term.gain, other.get(name, name), term.delay))
    return result


def retimed(equations):
    """Move a delay across each inner signal that has one on every input."""
    for name in [name for name in equations if name != "y"]:
        if all(term.delay for term in equations[name] if term.signal != name):
            equations = {
                target: [replace(t, delay=t.delay + (t.signal == name) - (target == name)) for t in terms]
                for target, terms in equations.items()
            }
    return equations


def in_series(first, second):
    def renamed(equations, prefix, names):
        def new(name):
            return names.get(name, prefix + name)

        return {
            new(name): [replace(t, signal=new(t.signal)) for t in terms] for name, terms in equations.items()
        }

    return renamed(first, "p", {"x": "x", "y": "m"}) | renamed(second, "q", {"x": "m", "y": "y"})


def mutated(equations, seed):
    draw = random.Random(seed)
    name = draw.choice(list(equations))
    terms = list(equations[name])
    position = draw.randrange(len(terms))
    term = terms[position]
    changes = [{"gain": -term.gain}, {"gain": term.gain / 2}, {"delay": term.delay + 1}]
    terms[position] = replace(term, **draw.choice(changes))
    return equations | {name: terms}
