"""The error of strict mode, fast mode and SciPy on filters whose poles are hard to keep in place."""

import mpmath
import numpy as np
from kernel_workloads import cascade
from scipy import signal
from timing import print_table

import blockflow as bf

FILTERS = {
    "8th-order elliptic lowpass, 20 Hz at 48 kHz": signal.ellip(8, 0.5, 80, 20, fs=48_000, output="sos"),
    "six poles at 0.99": np.tile([1e-4, 0, 0, 1, -1.98, 0.9801], (3, 1)),
    "one pole at 0.5": np.array([[1, 0, 0, 1, -0.5, 0]]),
}


def precisely_filtered(sos: np.ndarray, x: np.ndarray) -> np.ndarray:
    samples = [mpmath.mpf(value) for value in x]
    for b0, b1, b2, _, a1, a2 in sos.tolist():
        first = second = 0
        for n, value in enumerate(samples):
            samples[n] = y = b0 * value + first
            first, second = b1 * value - a1 * y + second, b2 * value - a2 * y
    return np.array(samples)


def errors(sos: np.ndarray, x: np.ndarray) -> list[str]:
    """Return each method's largest error over the output's peak."""
    reference = precisely_filtered(sos, x)
    diagram = bf.parse(cascade("", sos).source)
    results = signal.sosfilt(sos, x), bf.simulate(diagram, x), bf.simulate(diagram, x, mode="fast")
    return [f"{float(abs(reference - y).max() / abs(reference).max()):.1e}" for y in results]


if __name__ == "__main__":
    mpmath.mp.dps = 50
    noise = np.random.default_rng(0).uniform(-1, 1, 20_000)
    print_table(
        ["Filter", "sosfilt", "Strict", "Fast"],
        ([name, *errors(sos, noise)] for name, sos in FILTERS.items()),
    )
