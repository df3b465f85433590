"""How the time and memory of `blockflow check` grow with the length of a flat sum."""

import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import machine, print_table

TAPS = (1, 6_554, 65_536)


def flat_sum(taps: int) -> str:
    draw = random.Random(0)
    return "y = " + " + ".join(f"{draw.random():.9f} x[n-{k}]" for k in range(taps))


def check(path: Path) -> tuple[float, float]:
    """Return the processor seconds and the peak MiB of the command in a new process."""
    process = subprocess.Popen([sys.executable, "-m", "blockflow", "check", path], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"check failed on {path.name}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{taps}.bf") for taps in TAPS]
        for path, taps in zip(paths, TAPS, strict=True):
            path.write_text(flat_sum(taps))
        rounds = [[check(path) for path in paths] for _ in range(3)]
    start_up, small, large = (
        [min(run) for run in zip(*runs, strict=True)] for runs in zip(*rounds, strict=True)
    )
    rows = []
    for k, measure in enumerate(["Seconds", "MiB"]):
        less, more = small[k] - start_up[k], large[k] - start_up[k]
        rows.append([f"{measure} above start-up", f"{less:.3g}", f"{more:.3g}", f"{more / less:.1f}"])
    print(machine(), end="\n\n")
    print_table(["", *(f"{taps:,} taps" for taps in TAPS[1:]), "Ratio"], rows)


if __name__ == "__main__":
    main()
