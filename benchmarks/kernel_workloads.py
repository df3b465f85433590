"""Eight workloads, each written for blockflow, for Faust and, where it has the means, for SciPy."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import signal

COMBS = (1116, 1188, 1277, 1356, 1422, 1491, 1557, 1617)
ALLPASSES = (556, 441, 341, 225)
NETWORK_DELAYS = (503, 641, 769, 887, 1021, 1171, 1327, 1493)


class Workload(NamedTuple):
    name: str
    source: str
    #: The definition of `process` for one channel.
    faust: str
    scipy: tuple[Callable[[np.ndarray], np.ndarray], ...] = ()
    channels: int = 1


def listed(values: Iterable[float]) -> str:
    return ", ".join(repr(float(value)) for value in values)


def equaliser(bands: int) -> np.ndarray:
    """Return peaking sections of a few dB, spread over the spectrum."""
    angles = np.linspace(0.1, 2.5, bands)
    gains, widths = 10 ** (np.resize([2, -1.5, 1, -1.5], bands) / 40), np.sin(angles) / 4
    middle = -2 * np.cos(angles)
    columns = [1 + widths * gains, middle, 1 - widths * gains, 1 + widths / gains, middle, 1 - widths / gains]
    return np.column_stack(columns) / columns[3][:, None]


def cascade(name: str, sos: np.ndarray, channels: int = 1) -> Workload:
    rows = [listed([*row[:3], *row[4:]]) for row in sos]
    source = f"use filters\ny = x -> {' -> '.join(f'biquad({row})' for row in rows)}"
    faust = f"process = {' : '.join(f'fi.tf2({row})' for row in rows)};"
    return Workload(name, source, faust, (partial(signal.sosfilt, sos, axis=0),), channels)


def fir(count: int) -> Workload:
    taps = signal.firwin(count, 0.23)
    rivals = [lambda x: signal.oaconvolve(x, taps)[: len(x)], lambda x: np.convolve(x, taps)[: len(x)]]
    terms = " + ".join(f"({float(tap)!r})*x@{lag}" for lag, tap in enumerate(taps))
    source = f"use filters\ny = x -> fir([{listed(taps)}])"
    return Workload(
        f"FIR {count:,}", source, f"process(x) = {terms};", tuple(rivals[: 2 if count < 100 else 1])
    )


def lattice_ladder(order: int) -> Workload:
    numerator, denominator = signal.cheby1(order, 1, 0.4)
    reflections, ladder, upper, lower = [], [], numerator, denominator
    for _ in range(order):
        reflections.insert(0, lower[-1])
        ladder.insert(0, upper[-1])
        upper = (upper - upper[-1] * lower[::-1])[:-1]
        lower = (lower - lower[-1] * lower[::-1])[:-1] / (1 - lower[-1] ** 2)
    ladder.insert(0, upper[0])
    source = f"use filters\ny = x -> lattice_ladder([{listed(reflections)}], [{listed(ladder)}])"
    weights = ", ".join(f"*({float(weight)!r})" for weight in ladder[::-1])
    faust = f"process = fi.allpassnt({order}, ({listed(reflections)})) : {weights} :> _;"
    sos = signal.cheby1(order, 1, 0.4, output="sos")
    return Workload(f"lattice-ladder {order}", source, faust, (partial(signal.sosfilt, sos),))


def reverb() -> Workload:
    diffusers = " -> ".join(f"diffuser({length})" for length in ALLPASSES)
    source = f"""
        block comb(M): x -> y {{ y = w[n-M]; damped = 0.8 y + 0.2 damped[n-1]; w = x + 0.84 damped }}
        block diffuser(M): x -> y {{ w = x + 0.5 w[n-M]; y = w[n-M] - x }}
        {"; ".join(f"c{length} = x -> comb({length})" for length in COMBS)}
        y = {" + ".join(f"c{length}" for length in COMBS)} -> {diffusers}
    """
    faust = f"""
        comb(M) = (+ : @(M - 1)) ~ (*(0.8) : + ~ *(0.2) : *(0.84)) : mem;
        diffuser(M, x) = (x : (+ : @(M - 1)) ~ *(0.5) : mem) - x;
        process = _ <: {", ".join(f"comb({length})" for length in COMBS)}
            :> {" : ".join(f"diffuser({length})" for length in ALLPASSES)};
    """
    return Workload("reverb", source, faust)


def delay_network() -> Workload:
    size = len(NETWORK_DELAYS)
    matrix = 0.9 * np.linalg.qr(np.random.default_rng(1).normal(size=(size, size)))[0]
    rows = [" + ".join(f"({float(gain)!r})*d{k}" for k, gain in enumerate(row)) for row in matrix]
    names = [f"d{k}" for k in range(size)]
    lines = [f"d{k} = w{k}[n-{NETWORK_DELAYS[k]}]; w{k} = {row} + x" for k, row in enumerate(rows)]
    fed_back = ", ".join(f"({row} + x)@{delay - 1}" for row, delay in zip(rows, NETWORK_DELAYS, strict=True))
    faust = f"""
        network({", ".join(names)}, x) = {fed_back};
        process = network ~ si.bus({size}) :> mem;
    """
    return Workload(
        f"{size}×{size} feedback delay network", "\n".join([*lines, f"y = {' + '.join(names)}"]), faust
    )


def workloads() -> list[Workload]:
    return [
        cascade("biquad", equaliser(1)),
        cascade("8 biquads", equaliser(8)),
        fir(64),
        fir(512),
        lattice_ladder(10),
        reverb(),
        delay_network(),
        cascade("8 biquads, per channel of 8", equaliser(8), channels=8),
    ]
