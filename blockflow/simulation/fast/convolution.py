"""A long tap line by overlap-save. It has no latency, and its only state is the input's past."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from blockflow.simulation.engine import Samples

# Transforms are made a few at a time, so that they stay in the cache.
_SAMPLES_IN_A_BATCH = 1 << 15
# A transform there and back costs this many products of a direct sum, for each point and each halving.
_TRANSFORM_COST = 8


class TapLine:
    """The weights of successive taps. It works in float64, whatever the type of the samples."""

    def __init__(self, weights: Samples) -> None:
        self.weights = weights
        self._spectra: dict[int, Samples] = {}

    def convolved(self, samples: Samples) -> Samples:
        """Return the sum at each sample that has all of its taps among these."""
        past = len(self.weights) - 1
        count = len(samples) - past
        size = self._best_size(count)
        if count * len(self.weights) < _TRANSFORM_COST * self._work(size, count):
            return np.convolve(samples, self.weights, "valid")
        with np.errstate(all="ignore"):
            sums = self._by_transform(samples, size)[:count]
            # A transform would spread one infinite sample over its whole frame.
            return sums if np.isfinite(sums).all() else np.convolve(samples, self.weights, "valid")

    def _by_transform(self, samples: Samples, size: int) -> Samples:
        if size not in self._spectra:
            self._spectra[size] = np.fft.rfft(self.weights, size)
        past = len(self.weights) - 1
        hop = size - past
        sums = np.empty((math.ceil((len(samples) - past) / hop), hop))
        batch = max(2, _SAMPLES_IN_A_BATCH // size)
        for first in range(0, len(sums), batch):
            part = sums[first : first + batch]
            stretch = samples[first * hop :][: part.size + past]
            if len(stretch) < part.size + past:
                stretch = np.concatenate([stretch, np.zeros(part.size + past - len(stretch))])
            spectra = np.fft.rfft(sliding_window_view(stretch, size)[::hop])
            spectra *= self._spectra[size]
            part[:] = np.fft.irfft(spectra, size)[:, past:]
        return sums.ravel()

    def _best_size(self, count: int) -> int:
        bits = len(self.weights).bit_length()
        sizes = [quarters << shift for shift in range(bits - 3, bits + 1) for quarters in (4, 5, 6)]
        return min(
            (size for size in sizes if size >= len(self.weights)), key=lambda size: self._work(size, count)
        )

    def _work(self, size: int, count: int) -> float:
        return math.ceil(count / (size - len(self.weights) + 1)) * size * math.log2(size)
