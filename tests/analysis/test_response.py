import math
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

import blockflow as bf
from tests.algebra.written import product
from tests.analysis.filters import delay_network, freeverb, from_fractions, reference, sections

PI = math.pi


def respond(source, frequencies):
    return bf.frequency_response(bf.parse(source), frequencies)


def exactly(value):
    return pytest.approx(value, rel=1e-12, abs=1e-14)


NARROW = {
    "cheby2": lambda output: signal.cheby2(10, 60, 0.02, output=output),
    "elliptic": lambda output: signal.ellip(12, 0.1, 80, 0.01, output=output),
    "butterworth": lambda output: signal.butter(20, 0.05, output=output),
    "bandpass": lambda output: signal.cheby1(8, 1, [0.02, 0.022], "bandpass", output=output),
}


@pytest.mark.parametrize("design", NARROW)
@pytest.mark.parametrize("output", ["sos", "ba"])
def test_narrow_filters_agree_with_mpmath(design, output):
    designed = NARROW[design](output)
    fractions = sections(designed) if output == "sos" else [designed]
    cycles = np.concatenate([np.linspace(1e-4, 0.03, 60), np.linspace(0.03, 0.499, 20)])
    response = bf.frequency_response(from_fractions(fractions), cycles)
    values, delays = zip(*(reference(fractions, f) for f in cycles), strict=True)
    np.testing.assert_allclose(response.values, values, rtol=1e-8)
    np.testing.assert_allclose(response.group_delay, delays, rtol=1e-8)


@pytest.mark.parametrize(
    ("source", "at", "magnitude", "phase", "group_delay"),
    [
        ("y = x + x[n-1]", 0.5, 0, -PI / 2, 0.5),
        ("y = x + x[n-1]", 0.75, math.sqrt(2), PI / 4, 0.5),
        ("y = x + x[n-1]", -0.25, math.sqrt(2), PI / 4, 0.5),
        ("y = x + 2 x[n-1] + x[n-2]", 0.5, 0, -PI, 1),
        ("y = x + 2 x[n-2] + x[n-4]", 0.5, 4, 0, 2),
        ("y = x + x[n-2]", 0.25, 0, -PI / 2, 1),
        ("y = x + x[n-2]", "1/4 + 1e-30", 4e-30 * PI, PI / 2, 1),
        ("y = x + x[n-2]", "1/4 - 1e-30", 4e-30 * PI, -PI / 2, 1),
        ("y = sum(x[n-k] for k in 0..9)", 0.1, 0, -0.9 * PI, 4.5),
        ("y = sum(x[n-k] for k in 0..99)", 0.3, 0, -0.7 * PI, 49.5),
        ("y = x - 2cos(1) x[n-1] + x[n-2]", "1/(2pi)", 0, -1, 1),
        ("y = x + 1.5 x[n-1] + 0.5 x[n-2]", 0.5, 0, -PI / 2, -0.5),
        # At 0 Hz the phase is its limit from above.
        ("y = x - x[n-1]", 0, 0, PI / 2, 0.5),
        ("y = x - 2 x[n-1] + x[n-2]", 0, 0, PI, 1),
        ("y = x - x[n-1]", -0.25, math.sqrt(2), -PI / 4, 0.5),
        ("y = x + y[n-1]", 0, math.inf, -PI / 2, -0.5),
        ("y = x + 2 y[n-1] - y[n-2]", 0.25, 0.5, -PI / 2, -1),
        ("y = x - y[n-2]", 0.25, math.inf, PI / 2, -1),
        ("y = x - y[n-2]", 0.5, 0.5, 0, -1),
        ("y = -x[n-1]", 0.25, 1, PI / 2, 1),
        ("y = x - 2 x[n-1]", 0.5, 3, 0, 2 / 3),
        ("y = j x[n-3]", -0.5, 1, 3.5 * PI, 3),
        ("y = x + 0.5 j y[n-1]", 0.25, 2, 0, 1),
        ("y = x + 0.5 j y[n-1]", -0.25, 2 / 3, 0, -1 / 3),
        # A zero a hair outside the circle turns the other way.
        ("y = x + (1 - 1e-40) x[n-2]", 0.5, 2, 0, 1),
        ("y = x + (1 + 1e-40) x[n-2]", 0.5, 2, -2 * PI, 1),
        ("y = x + (1 + 1e-40) x[n-2]", 0.25, 1e-40, -PI, 2e40),
        ("y = x[n-1000000000]", 0.25, 1, -5e8 * PI, 1e9),
        ("y = x + 0.5 y[n-1000000000]", 0.123456789, 2, 0, 1e9),
        ("H(z) = (1e-200 + 1e-200 z^-1)^3 * (1e300 - 1e300 z^-1)^2", 0.25, 2**2.5, -PI / 4, 2.5),
    ],
)
def test_one_frequency(source, at, magnitude, phase, group_delay):
    response = respond(source, at)
    assert response.magnitude == pytest.approx(magnitude, rel=1e-12, abs=0)
    assert (response.phase, response.group_delay) == (exactly(phase), exactly(group_delay))


def test_phase_delay_at_and_near_0_hz():
    assert respond("y = x + 0.9 y[n-1]", [0, 1e-14, -1e-200]).phase_delay == exactly([9, 9, 9])
    assert respond("H(z) = (1 - 2 z^-1)(1 - 3 z^-1)", [0, 1e-14]).phase_delay == exactly([3.5, 3.5])
    assert respond("y = -x", 0).phase_delay == -math.inf


def phase_from_roots(roots, cycles):
    """Sum the angles of 1 - r z^-1 over roots (radius, cycles), each continuous in the frequency."""
    total = 0
    for radius, angle in roots:
        past = 2 * PI * (cycles - angle)
        if radius <= 1:
            total += np.angle(1 - radius * np.exp(-1j * past))
        else:
            total += PI - past + np.angle(1 - np.exp(1j * past) / radius)
    return total


@pytest.mark.parametrize("seed", range(24))
def test_the_phase_of_one_long_fraction_is_that_of_its_known_roots(seed):
    draw = random.Random(seed)
    pairs, roots = [], []
    for _ in range(draw.randint(1, 30)):
        radius = draw.choice([1, 1, Fraction(1, 2), Fraction(999, 1000), Fraction(1001, 1000), 3])
        cosine = Fraction(draw.randint(-19, 19), 20)
        pairs.append([1, -2 * radius * cosine, radius**2])
        roots += [(float(radius), sign * math.acos(cosine) / (2 * PI)) for sign in (1, -1)]
    taps = " + ".join(f"({c.rational}) x[n-{k}]" for k, c in product(*pairs).terms.items())
    cycles = np.array([draw.uniform(-1.5, 1.5) for _ in range(20)])
    wanted = phase_from_roots(roots, cycles) - phase_from_roots(roots, 0)
    np.testing.assert_allclose(respond(f"y = {taps}", cycles).phase, wanted, atol=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_the_phase_of_a_complex_filter_is_what_numpy_unwraps(seed):
    draw = np.random.default_rng(seed)
    taps = [1, 1j] @ draw.normal(size=(2, 3 + 9 * seed))
    source = " + ".join(f"({c.real} + ({c.imag}) j) x[n-{k}]" for k, c in enumerate(taps))
    wanted = np.unwrap(np.angle(np.fft.fft(taps, 2**18)))[::10_001]
    np.testing.assert_allclose(respond(f"y = {source}", np.arange(0, 2**18, 10_001) / 2**18).phase, wanted)


def test_a_long_symmetric_fir_jumps_by_pi_at_each_null():
    taps = signal.firwin(1001, 0.2, window=("kaiser", 10))
    taps = (taps + taps[::-1]) / 2
    amplitude = np.fft.rfft(np.roll(np.pad(taps, (0, 2**19 - 1001)), -500)).real
    nulls = np.count_nonzero(np.diff(np.sign(amplitude[: round(0.4 * 2**19)])))
    response = bf.frequency_response(from_fractions([(taps, [1])]), 0.4)
    assert nulls > 250
    assert (response.phase, response.group_delay) == (exactly(PI * (nulls - 400)), 500)


@pytest.mark.parametrize("source", [freeverb(), delay_network(0.9)], ids=["freeverb", "network"])
def test_a_reverb_agrees_with_the_transform_of_its_impulse_response(source):
    size = 2**21
    spectrum = np.fft.rfft(bf.simulate(bf.parse(source), np.arange(size) == 0))
    bins = np.array([3, 1000, 20001, 123457])
    response = respond(source, bins / size)
    np.testing.assert_allclose(response.values, spectrum[bins], rtol=1e-8)
    np.testing.assert_allclose(response.phase[:2], np.unwrap(np.angle(spectrum))[bins[:2]], rtol=1e-8)


def test_a_hann_window_has_a_double_null_among_irrational_taps():
    response = respond("y = sum(sin(pi k/64)^2 x[n-k] for k in 0..64)", ["10.5/64", "1/2"])
    assert response.phase == exactly([PI * (9 - 10.5), PI * (30 - 32)])


def test_a_phase_that_cannot_be_unwrapped_is_not_guessed():
    response = respond("y = x + x[n-1] + 0.9 x[n-10000000]", 0.25)
    assert response.magnitude == exactly(abs(1.9 - 1j))
    assert math.isnan(response.phase)
    assert "cannot be unwrapped" in response.diagnostics[0].message


def test_zero_has_no_phase():
    response = respond("y = x - x", [0, 0.1])
    assert response.values.tolist() == [0, 0]
    assert np.isnan(response.phase).all()


def test_frequencies_keep_their_shape_and_may_be_expressions():
    source = "param fs = 48000, f = 6000\ny = x[n-1] + 0 f x"
    response = respond(source, [["fs/4", "2f"], [Fraction(24000, 2), np.float32(12000)]])
    assert response.phase == exactly(np.full((2, 2), -PI / 2))
    assert respond(source, []).magnitude.shape == (0,)
    assert respond(source, None).frequency[[0, -1]].tolist() == [0, 24000]


def test_hertz_without_a_sample_rate_bring_a_warning():
    assert "fs has no value" in respond("y = x", 1000).diagnostics[0].message


def test_an_unstable_filter_brings_a_warning():
    assert [d.code for d in respond("y = x + 2 y[n-1]", 0).diagnostics] == ["unstable"]


@pytest.mark.parametrize(
    ("source", "at", "message"),
    [
        ("y = x", math.nan, "finite"),
        ("y = x", 1j, "not a frequency"),
        ("y = x", "j", "not a real number"),
        ("y = x", "1k", "needs a value for k"),
        ("y = g x", 0, "g has no value"),
        ("y = x x", 0, "nonlinear"),
        ("param fs = -pi\ny = x", 0, "above 0"),
    ],
)
def test_errors(source, at, message):
    with pytest.raises(bf.BlockflowError, match=message):
        respond(source, at)


@pytest.mark.parametrize(
    ("frequencies", "codes"),
    [
        ("pi/8", ["suspicious"]),
        (np.linspace(0, np.pi, 5), ["suspicious"]),
        (1000, ["missing-value"]),
        (["1/(2 pi)", 0, 1, "sqrt(2)/4"], []),
    ],
)
def test_a_frequency_in_another_unit_is_doubted(frequencies, codes):
    response = bf.frequency_response(bf.parse("y = x + x[n-1]"), frequencies)
    assert [found.code for found in response.diagnostics] == codes


def test_a_gain_far_below_the_range_of_doubles_is_zero():
    assert bf.frequency_response(bf.parse("y = cos(1)^1e300 x"), 0.1).magnitude == 0
