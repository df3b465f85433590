"""The time to lay out a diagram and write its SVG, against the time to import scipy.signal."""

from functools import partial

from timing import best_times, import_scipy_signal, machine, print_table

import blockflow as bf


def cascade(sections: int) -> str:
    return f"""u0 = x; y = u[{sections}]
    for k in 1..{sections} {{
        w[k] = u[k-1] - a[k][1] w[k][n-1] - a[k][2] w[k][n-2]
        u[k] = b[k][0] w[k] + b[k][1] w[k][n-1] + b[k][2] w[k][n-2]
    }}"""


def taps(count: int) -> str:
    return f"y = sum(h[k] x[n-k] for k in 0..{count - 1})"


def lay_out(diagram: bf.Diagram) -> str:
    return bf.draw(diagram).svg


def main() -> None:
    sources = {(count, "biquads"): cascade(count) for count in (8, 32, 128)}
    sources |= {(count, "taps"): taps(count) for count in (32, 128, 512)}
    rivals = {f"{count} {unit}": partial(lay_out, bf.parse(text)) for (count, unit), text in sources.items()}
    times = best_times({**rivals, "scipy": import_scipy_signal}, rounds=5)
    rows = [
        (
            name,
            f"{times[name] * 1e3:.0f}",
            f"{times[name] * 1e3 / count:.1f}",
            f"{times[name] / times['scipy']:.2f}",
        )
        for name, (count, _) in zip(rivals, sources, strict=True)
    ]
    print_table(["Diagram", "ms", "ms for each", "× `import scipy.signal`"], rows)
    print(machine())


if __name__ == "__main__":
    main()
