"""The kernels beside SciPy and Faust, through the public API. Faust's builds take three minutes."""

from functools import partial
from statistics import geometric_mean

import faust_rival
import numpy as np
from kernel_workloads import Workload, fir, workloads
from timing import best_times, machine, print_table

import blockflow as bf

SAMPLES = 2**20
NOISE = np.random.default_rng(0).uniform(-1, 1, SAMPLES)


def measured(workload: Workload, with_faust: bool, rounds: int) -> dict[str, float]:
    """Return the best time of each tool, in ns per sample. Each call starts from rest and makes an array."""
    diagram = bf.parse(workload.source)
    x = NOISE.reshape(-1, workload.channels) if workload.channels > 1 else NOISE
    rivals = {mode: partial(bf.simulate, diagram, x, mode=mode) for mode in ("strict", "fast")}
    rivals |= {f"SciPy {number}": partial(rival, x) for number, rival in enumerate(workload.scipy)}
    for number, options in enumerate(faust_rival.BUILDS if with_faust else []):
        rivals[f"Faust {number}"] = partial(faust_rival.build(workload.faust, *options), x.T.copy())
    expected = rivals["strict"]()
    for name, rival in rivals.items():
        y = rival().T if name.startswith("Faust") else rival()
        np.testing.assert_allclose(y, expected, rtol=0, atol=1e-9, err_msg=f"{name} on {workload.name}")
    best: dict[str, float] = {}
    for name, seconds in best_times(rivals, rounds).items():
        tool = name.split()[0]
        best[tool] = min(best.get(tool, np.inf), seconds / SAMPLES * 1e9)
    return best


def row(name: str, times: dict[str, float]) -> list[str]:
    shown = [f"{times[tool]:.3g}" if tool in times else "" for tool in ("SciPy", "Faust", "strict", "fast")]
    ratios = [
        f"{times[rival] / times[mode]:.1f}×" if rival in times else ""
        for mode in ("strict", "fast")
        for rival in ("SciPy", "Faust")
    ]
    return [name, *shown, *ratios]


def main() -> None:
    print(f"{machine()}\n")
    if not faust_rival.IS_INSTALLED:
        print("Faust is left out: it needs the commands faust and g++.\n")
    results = {each.name: measured(each, faust_rival.IS_INSTALLED, rounds=15) for each in workloads()}
    common = set.intersection(*map(set, results.values()))
    results["geometric mean"] = {
        tool: geometric_mean(times[tool] for times in results.values()) for tool in common
    }
    long_line = fir(16_384)
    results[long_line.name] = measured(long_line, with_faust=False, rounds=7)
    header = ["Workload", "SciPy", "Best Faust", "Strict", "Fast"]
    header += [f"{mode} against {rival}" for mode in ("Strict", "Fast") for rival in ("SciPy", "Faust")]
    print_table(header, (row(name, times) for name, times in results.items()))


if __name__ == "__main__":
    main()
