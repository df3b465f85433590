"""Building a Faust program in double precision, and calling it on NumPy arrays."""

import ctypes
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

IS_INSTALLED = bool(shutil.which("faust") and shutil.which("g++"))
#: Options for faust, and for g++.
BUILDS = [(faust, compiler) for faust in ([], ["-vec"]) for compiler in ([], ["-ffast-math"])]

_WRAPPER = """
#define FAUSTFLOAT double
#include <faust/dsp/dsp.h>
#include <faust/gui/UI.h>
#include <faust/gui/meta.h>
#include "rival.h"

static mydsp rival;

extern "C" void run(int count, double *x, double *y) {
    rival.init(48000);
    rival.compute(count, &x, &y);
}
"""


def build(
    process: str, faust_options: list[str], compiler_options: list[str]
) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function from samples to new samples. Each channel is a row, as Faust prefers."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "rival.dsp").write_text(f'import("stdfaust.lib");\n{process}')
        (folder / "rival.cpp").write_text(_WRAPPER)
        # Linked with -ffast-math, the library would turn off subnormals for this whole process.
        for command in (
            ["faust", "-double", *faust_options, "rival.dsp", "-o", "rival.h"],
            ["g++", "-O3", "-march=native", *compiler_options, "-fPIC", "-c", "rival.cpp"],
            ["g++", "-shared", "rival.o", "-o", "rival.so"],
        ):
            subprocess.run(command, cwd=folder, check=True)
        run = ctypes.CDLL(str(folder / "rival.so")).run
    run.argtypes = ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p

    def filtered(x: np.ndarray) -> np.ndarray:
        y = np.empty_like(x)
        for row_in, row_out in zip(np.atleast_2d(x), np.atleast_2d(y), strict=True):
            run(len(row_in), row_in.ctypes.data, row_out.ctypes.data)
        return y

    return filtered
