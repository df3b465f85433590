import copy
import gc
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

import blockflow as bf
from tests.simulation.support import assert_same_bits, cascade, noise, random_sos

SUM = bf.parse("y = x + x[n-1]")
DIFFERENCE = bf.parse("input p, q; y = p - q[n-1]")


def read_only(values):
    array = np.array(values, float)
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "x",
    [
        [1, 2, 3],
        range(1, 4),
        [Fraction(1), 2, 3.0],
        np.array([1, 2, 3], np.uint8),
        np.array([1, 2, 3], ">f8"),
        np.array([1.0, 9, 2, 9, 3])[::2],
        np.array([3.0, 2, 1])[::-1],
        np.frombuffer(b"\0" + np.array([1.0, 2, 3]).tobytes(), offset=1),
        read_only([1, 2, 3]),
        {"x": [1, 2, 3]},
    ],
)
def test_any_sequence_of_numbers_will_do(x):
    assert_same_bits(bf.simulate(SUM, x), np.array([1.0, 3, 5]))


def test_long_strided_and_broadcast_arrays():
    x = noise(6000)
    assert_same_bits(bf.simulate(SUM, x[::-2]), bf.simulate(SUM, x[::-2].copy()))
    assert (bf.simulate(SUM, np.broadcast_to(1.0, (3000, 2)))[1:] == 2).all()


@pytest.mark.parametrize("shape", [(0,), (0, 2), (3, 1)])
def test_the_shape_is_kept(shape):
    assert bf.simulate(SUM, np.zeros(shape)).shape == shape


@pytest.mark.parametrize(
    ("diagram", "x", "words"),
    [
        (SUM, 1.0, r"shape \(samples,\)"),
        (SUM, np.zeros((2, 2, 2)), r"not \(2, 2, 2\)"),
        (SUM, np.zeros((2, 0)), "shape"),
        (SUM, [[1, 2], [3]], "rows of one length"),
        (SUM, ["1", "2"], "numbers"),
        (SUM, [1, None], "numbers"),
        (SUM, None, "numbers"),
        (SUM, np.ma.array([1, 2], mask=[0, 1]), "masked"),
        (SUM, np.zeros((2, 44100)), "try the transpose"),
        (SUM, {"X": [1]}, "did you mean x"),
        (DIFFERENCE, [1, 2], "has the inputs p and q"),
        (DIFFERENCE, {"p": [1]}, "no samples for q"),
        (DIFFERENCE, {"p": [1], "q": [1, 2]}, "one shape"),
        ("y = x", [1], "a Diagram is needed"),
        (bf.parse("y = g x"), [1], "g has no value"),
        (bf.parse("y = x + y", allow_loops=True), [1], "delay-free-loop"),
        (bf.parse("y = x[n-60000000] + y[n-40000001]"), [1], "100,000,001 samples"),
        (bf.parse("y = x[n-60000000]"), [[1, 1]], "in each of 2 channels"),
    ],
)
def test_bad_input_is_refused(diagram, x, words):
    with pytest.raises(bf.BlockflowError, match=words):
        bf.simulate(diagram, x)


@pytest.mark.parametrize(
    "options",
    [{"mode": "quick"}, {"dtype": int}, {"dtype": "flaot"}, {"backend": None}, {"fixed": 16}, {"probes": 3}],
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(bf.BlockflowError, match=next(iter(options))):
        bf.Simulator(SUM, **options)


def test_too_much_state_is_refused():
    pytest.importorskip("llvmlite")
    chain = bf.parse("w0 = x; for k in 1..300 { w[k] = 0.5 w[k-1][n-1] }; y = w300")
    with pytest.raises(bf.BlockflowError, match="the limit is 4 GiB"):
        bf.simulate(chain, np.zeros((1, 30_000)))


def test_the_longest_delay_runs():
    assert bf.simulate(bf.parse("y = x + x[n-100000000]"), [1, 2]).tolist() == [1, 2]


def test_several_ports_and_probes_go_by_name():
    diagram = bf.parse(
        "use filters; input p, q; output y, v; idle = 3 q; v = p -> allpass(0.5, 1); y = p - q"
    )
    outputs = bf.simulate(diagram, {"q": [1, 2], "p": [8, 0]}, probes=["allpass1.v", "idle", "y", "q"])
    listed = {name: samples.tolist() for name, samples in outputs.items()}
    assert listed == {"y": [7, -2], "v": [4, 6], "allpass1.v": [8, -4], "idle": [3, 6], "q": [1, 2]}
    with pytest.raises(bf.BlockflowError, match="did you mean idle"):
        bf.Simulator(diagram, probes="idl")


def test_a_stream_keeps_its_channels_and_its_kind_until_reset():
    simulator = bf.Simulator(SUM)
    simulator.process([1])
    for block, words in ([[1, 1]], "2 channels, but the stream has 1"), ([1j], "complex128"):
        with pytest.raises(bf.BlockflowError, match=words):
            simulator.process(block)
    assert simulator.process([2]) == [3]
    simulator.reset()
    assert simulator.process([[1j, 2]]).tolist() == [[1j, 2]]
    assert simulator.process([[1, 1]]).tolist() == [[1 + 1j, 3]]


@pytest.mark.parametrize("options", [{}, {"mode": "fast"}, {"backend": "interpreter"}])
def test_overflow_is_reported_once_with_its_sample(options):
    simulator = bf.Simulator(bf.parse("y = x + 2 y[n-1]"), **options)
    simulator.process(np.arange(1000) == 0)
    with pytest.warns(bf.BlockflowWarning, match="y overflows to infinity at sample 1024") as caught:
        simulator.process(np.zeros(3000)), simulator.process([0])
    assert [warning.message.diagnostic for warning in caught] == simulator.diagnostics


def test_nan_is_traced_to_the_input_where_it_came_from_there():
    with pytest.warns(
        bf.BlockflowWarning, match=r"(?s)y is not a number \(NaN\) at sample 1.*negative number"
    ):
        bf.simulate(bf.parse("y = sqrt(x)"), [1, -1])
    with pytest.warns(
        bf.BlockflowWarning, match=r"(?s)at sample 2.*input x is itself not finite at sample 1"
    ):
        bf.simulate(bf.parse("y = x[n-1]"), [1, np.nan, 1])


def test_zero_phase_is_forward_then_backward():
    sos, x = random_sos(2), noise(300, 2)
    expected = signal.sosfilt(sos, signal.sosfilt(sos, x, axis=0)[::-1], axis=0)[::-1]
    np.testing.assert_allclose(bf.simulate(bf.parse(cascade(sos)), x, zero_phase=True), expected, atol=1e-11)


@pytest.mark.parametrize(("pole", "value"), [("0.5", 0.5), ("0.5 j", 0.5j)])
def test_zero_phase_squares_the_gain(pole, value):
    y = bf.simulate(bf.parse(f"y = x + {pole} y[n-1]"), np.arange(256) == 128, zero_phase=True)
    gain = abs(1 / (1 - value * np.exp(-2j * np.pi * np.arange(256) / 256)))
    np.testing.assert_allclose(np.fft.fft(np.roll(y, -128)), gain**2, atol=1e-13)


@pytest.mark.parametrize(
    ("source", "words"), [("y = x * x", "not-lti"), ("output y, v; y = x; v = x", "one output")]
)
def test_zero_phase_needs_one_transfer_function(source, words):
    with pytest.raises(bf.BlockflowError, match=words):
        bf.simulate(bf.parse(source), [1], zero_phase=True)


def test_without_llvmlite_the_interpreter_runs_and_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "llvmlite.binding", None)
    with pytest.warns(bf.BlockflowWarning, match=r"warning\[interpreted\]"):
        assert bf.simulate(bf.parse("y = x + x[n-1]"), [1, 2], mode="fast").tolist() == [1, 3]


def test_a_diagram_is_prepared_once_and_not_kept_alive():
    diagram = bf.parse("param g = 0.5; y = x + g y[n-1]")
    assert bf.Simulator(diagram)._prepared is bf.Simulator(diagram)._prepared
    prepared = weakref.ref(bf.Simulator(diagram)._prepared)
    del diagram
    gc.collect()
    assert prepared() is None


def test_threads_share_a_diagram_but_no_state():
    diagram, signals = bf.parse(cascade(random_sos(6))), [noise(50_000, seed=seed) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda x: bf.simulate(diagram, x), signals))
    for x, y in zip(signals, results, strict=True):
        assert_same_bits(y, bf.simulate(diagram, x))


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_no_copy_shares_a_simulators_state(duplicate):
    with pytest.raises(bf.BlockflowError, match="cannot be copied"):
        duplicate(bf.Simulator(bf.parse("y = x[n-1]")))
