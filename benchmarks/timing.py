"""Time rivals in turn, within one run, so that a ratio between them means something."""

import math
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path


def best_times(rivals: Mapping[str, Callable[[], object]], rounds: int = 7) -> dict[str, float]:
    """Return each rival's shortest time in seconds, over interleaved rounds."""
    best = dict.fromkeys(rivals, math.inf)
    for _ in range(rounds):
        for name, rival in rivals.items():
            start = time.perf_counter()
            rival()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def python(*arguments: str) -> None:
    """Run a new Python process to its end."""
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def import_scipy_signal() -> None:
    """The yardstick for start-up and other one-off work."""
    python("-c", "import scipy.signal")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    for row in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def machine() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    processor = next((line.partition(": ")[2] for line in lines if line.startswith("model name")), None)
    return f"{processor or platform.machine()}, {platform.system()}, Python {platform.python_version()}"
