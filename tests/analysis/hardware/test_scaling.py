import math

import numpy as np
import pytest
from scipy import signal

import blockflow as bf
from blockflow.analysis.hardware.scaling import largest_signals
from tests.structures.filters import random_ba


def values(source):
    return [largest.value for largest in largest_signals(bf.parse(source))]


def norms(response):
    return np.array([abs(response).sum(), np.linalg.norm(response), abs(np.fft.fft(response, 2**18)).max()])


@pytest.mark.parametrize("seed", range(8))
def test_direct_form_two_against_scipy(seed):
    numerator, denominator = random_ba(seed)
    impulse = np.eye(1, 2**14)[0]
    inner = signal.lfilter([1], denominator, impulse)
    sums = [norms(inner), norms(signal.lfilter(numerator, denominator, impulse))]
    expected = np.max([*sums, sums[0] * abs(np.r_[numerator, denominator]).max()], axis=0)
    found = largest_signals(bf.convert(bf.from_ba(numerator, denominator), "df2"))
    np.testing.assert_allclose([own.value for own in found], expected, rtol=1e-5)


@pytest.mark.parametrize("pole", ["0.5", "-0.999", "0.999999999", "0.9 j"])
@pytest.mark.parametrize("delay", [1, 10**6])
def test_one_pole_in_closed_form(pole, delay):
    size = abs(float(pole.removesuffix(" j")))
    expected = [1 / (1 - size), 1 / math.sqrt(1 - size**2), 1 / (1 - size)]
    assert values(f"y = x + ({pole}) y[n-{delay}]") == pytest.approx(expected, rel=1e-4)


def test_a_resonance_that_rings_for_a_billion_samples():
    width, sine = 1e-8, math.sin(1)
    expected = [2 / (math.pi * width * sine), 1 / (2 * sine * math.sqrt(width)), 1 / (2 * width * sine)]
    found = values("R = 1 - 1e-8; y = x + 2 R cos(1) y[n-1] - R^2 y[n-2]")
    assert found == pytest.approx(np.multiply(expected, 2 * math.cos(1)), rel=1e-3)


def test_a_direct_form_that_doubles_cannot_run():
    sections = signal.butter(20, 0.01, output="sos")
    direct = bf.convert(bf.from_sos(sections), "df1")
    largest_gain = abs(signal.sos2tf(sections)[1]).max()
    expected = norms(signal.sosfilt(sections, np.eye(1, 2**15)[0])) * largest_gain
    np.testing.assert_allclose([own.value for own in largest_signals(direct)], expected, rtol=1e-6)


def test_long_delays_are_simulated():
    denominator = np.zeros(301)
    denominator[[0, 1, 300]] = 1, 0.2, -0.7
    expected = norms(signal.lfilter([1], denominator, np.eye(1, 2**16)[0]))
    assert values("y = x - 0.2 y[n-1] + 0.7 y[n-300]") == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("length", [8, 500])
def test_the_order_of_a_comb_and_an_integrator_matters(length):
    assert values(f"c = x - x[n-{length}]; y = c + y[n-1]") == pytest.approx(
        [length, length**0.5, length], rel=1e-5
    )
    assert values(f"w = x + w[n-1]; y = w - w[n-{length}]") == [math.inf] * 3


def test_a_pole_that_cancels_by_an_identity_leaves_every_signal_bounded():
    assert values("c = x - x[n-7]; y = c + 2 cos(2 pi/7) y[n-1] - y[n-2]")[0] < 10


@pytest.mark.parametrize(
    ("source", "where"),
    [
        ("a = x + 0.5 a[n-1]; w = a + 1.5 w[n-1]; y = w - 1.5 w[n-1]", "w"),
        ("y = 100 x - 99 x", "a product in y"),
        ("use filters; y = x -> allpass(0.9, 3)", "allpass1.v"),
        ("y = 0", "y"),
    ],
)
def test_the_place_is_named(source, where):
    assert largest_signals(bf.parse(source)).l1.where == where


def test_all_inputs_are_driven():
    assert values("input a, b; y = a - b[n-1]") == pytest.approx([2, math.sqrt(2), 2])


@pytest.mark.parametrize(
    "source",
    ["y = x + (1 - 1e-15) y[n-1]", "w = 1e200 x; y = 1e200 w + x", "y = x + x[n-1] + 0.5 y[n-1000000000]"],
)
def test_what_cannot_be_found_is_refused(source):
    with pytest.raises(bf.BlockflowError, match="limit"):
        values(source)
