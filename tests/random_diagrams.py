"""Seeded random linear diagrams, with an exact impulse response that owes nothing to blockflow."""

import random
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Term:
    gain: Fraction
    signal: str
    delay: int

    def __str__(self):
        size = "" if abs(self.gain) == 1 else f"{float(abs(self.gain))} "
        time = f"[n-{self.delay}]" if self.delay else ""
        return f"{'-' if self.gain < 0 else '+'} {size}{self.signal}{time}"


def random_equations(seed, signals=5, delays=(1, 1, 2, 3)):
    """Return {signal: terms} from x to y, with feedback, in an order that can be computed."""
    draw = random.Random(seed)
    names = [*(f"w{k}" for k in range(1, draw.randint(1, signals))), "y"]

    def gain():
        return draw.choice([-1, 1]) * draw.choice([Fraction(1), *(Fraction(k, 20) for k in range(1, 12))])

    equations = {}
    for position, name in enumerate(names):
        earlier = ["x", *names[:position]]
        terms = [Term(gain(), earlier[-1], draw.choice([0, 0, *delays]))]
        terms += [Term(gain(), draw.choice(earlier), 0) for _ in range(draw.randint(0, 1))]
        terms += [
            Term(gain(), draw.choice(["x", *names]), draw.choice(delays)) for _ in range(draw.randint(0, 3))
        ]
        draw.shuffle(terms)
        equations[name] = terms
    return equations


def source_of(equations):
    return "\n".join(f"{name} = {' '.join(map(str, terms))}" for name, terms in equations.items())


def random_source(seed, **shape):
    return source_of(random_equations(seed, **shape))


def exact_impulse_response(equations, length):
    past = {name: [] for name in equations} | {"x": [Fraction(n == 0) for n in range(length)]}
    for n in range(length):
        for name, terms in equations.items():
            past[name].append(sum(t.gain * past[t.signal][n - t.delay] for t in terms if t.delay <= n))
    return past["y"]
