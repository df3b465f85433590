import random
from fractions import Fraction
from itertools import pairwise

import networkx as nx
import pytest

import blockflow as bf
from blockflow.analysis.hardware.timing import critical_path, iteration_period_bound
from tests.random_diagrams import random_equations, source_of


@pytest.mark.parametrize(
    ("source", "path", "bound"),
    [
        ("y = x", 0, 0),
        ("y = -x[n-1]", 0, 0),
        ("y = a x + b x[n-1] + c x[n-2] + d x[n-3]", 4, 0),
        ("y = a x + s1[n-1]; s1 = b x + s2[n-1]; s2 = c x", 2, 0),
        ("y = x + a y[n-1] + b y[n-2]", 3, 3),
        ("y = x + b y[n-2] + a y[n-1]", 3, 2),
        ("y = x + a y[n-M]", 2, None),
        ("y = x[n-M] + tanh(a y[n-2])", 3, Fraction(3, 2)),
        ("y = x; w = x + a w[n-1]", 0, 0),
    ],
)
def test_known_structures(source, path, bound):
    assert (critical_path(bf.parse(source)), iteration_period_bound(bf.parse(source))) == (path, bound)


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_is_the_worst_of_all_loops(seed):
    equations = random_equations(seed, signals=6, delays=(1, 2, 3, 7, random.Random(seed).randint(1, 50)))
    graph = nx.DiGraph()
    for name, terms in equations.items():
        for k, term in enumerate(terms):
            steps = (abs(term.gain) != 1) + len(terms) - max(k, 1)
            graph.add_edge(term.signal, (name, k), steps=steps, samples=term.delay)
            graph.add_edge((name, k), name, steps=0, samples=0)
    loops = ([graph.edges[edge] for edge in pairwise([*loop, loop[0]])] for loop in nx.simple_cycles(graph))
    ratios = [Fraction(sum(e["steps"] for e in loop), sum(e["samples"] for e in loop)) for loop in loops]
    assert iteration_period_bound(bf.parse(source_of(equations))) == max(ratios, default=0)
