import pytest

import blockflow as bf
from blockflow.diagram.blocks import Delay
from blockflow.diagram.loops import loop_errors, schedule
from tests.random_diagrams import random_source


def errors_of(source):
    return loop_errors(bf.parse(source, allow_loops=True))


def test_a_loop_is_shown_hop_by_hop():
    (found,) = errors_of("w = x + 0.5 y\ny = w")
    assert str(found).splitlines()[:5] == [
        "<text>:2:5: error[delay-free-loop]: w → y → w has no delay, so no sample can be computed first",
        "  1 | w = x + 0.5 y",
        "    |             ^ y enters w",
        "  2 | y = w",
        "    |     ^ w enters y",
    ]


def test_each_loop_is_named_in_flow_order():
    found = errors_of("a = x + c; b = a; c = b + c[n-1]; y = c + 0 y")
    assert [error.message.partition(" has")[0] for error in found] == ["a → b → c → a", "y → y"]


def test_a_loop_through_a_block():
    (found,) = errors_of("block f: u -> v { v = 2u }\ny = x + y -> f")
    assert found.message.startswith("y → f1.u → f1.v → y")


def test_a_delayed_output_of_a_block_is_no_loop():
    assert not errors_of("block split: u -> p, q { p = u; q = u[n-1] }\ny, d = x + 0.5 d -> split")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("y = x + g y", "has a unique solution"),
        ("y = x + 2 w; w = y/2", "has no unique solution"),
        ("y = x + g y - (g - 1) y", "seems to have no unique solution"),
    ],
)
def test_the_error_says_whether_the_loop_can_be_solved(source, words):
    assert words in errors_of(source)[0].help


@pytest.mark.parametrize("seed", range(10))
def test_the_schedule_puts_each_block_after_what_it_needs(seed):
    diagram = bf.parse(random_source(seed))
    position = {node: at for at, node in enumerate(schedule(diagram))}
    for node, block in enumerate(diagram.blocks):
        assert isinstance(block, Delay) or all(
            position[wire.source] < position[node] for wire in block.inputs
        )
