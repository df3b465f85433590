"""What texts mean, against closed forms worked out by hand."""

from cmath import cos, exp, pi, sqrt

import pytest

import blockflow as bf
from tests.structure import response_at

Z = 1.25 + 0.5j
D = 1 / Z
VALUES = {"a": 0.3, "b": 0.7, "c": -0.2, "g": 0.4, "R": 0.9, "θ": 0.6, "a0": 1.5, "b1": 0.25, "M": 3, "N": 2}
a, b, c, g, R, θ, a0, b1, M, N = VALUES.values()

MEANINGS = {
    "y(n) = x(n) + x(n-1)": 1 + D,
    "y = x[n-2] + z^-2 x + z^(-2) x + z^{-2} x + z⁻² x + x z^-2 + x/z^2 + z**-2 x": 8 * D**2,
    "y = x/z + x(n - 0)": D + 1,
    "y = z^-1 (x + x[n-1])/2": (D + D**2) / 2,
    "y = .5 x + 5. x + 1e-3 x + 1E−3 x + 1/3 x": 5.502 + 1 / 3,
    "y = 1/2 z^-1 x": D / 2,
    "y = -a^2 x": -(a**2),
    "y = 2^3^2 x": 512,
    "y = 2^-1 x - -x + +x": 2.5,
    "y = a * -b * x": -a * b,
    "y = a/b/c*x": a / b / c,
    "param a, b, c\ny = a(b + c)^2 x": a * (b + c) ** 2,
    "y = cos(a)^3 x": cos(a) ** 3,
    "y = x + 2R cos(θ) y[n-1] - R² y[n-2]": 1 / (1 - 2 * R * cos(θ) * D + R**2 * D**2),
    "y(n) = a₀x(n) − b₁·z⁻¹ y": a0 / (1 + b1 * D),
    "y\u00a0=\u00a02πx × 3 → z⁻ᴹ": 6 * pi * D**M,
    "𝑦 = 𝑥\u200b[𝑛 – 1]": D,
    "y = a[x(n) + x(n-1)]": a * (1 + D),
    "y = [x + x[n-1]]": 1 + D,
    "y = [2R cos(θ)]x(n-1)": 2 * R * cos(θ) * D,
    "y = exp(j θ) x + 2j x": exp(1j * θ) + 2j,
    "param j = 2\ny = j x": 2,
    "y = sqrt(2) abs(c) log10(100) x": sqrt(2) * 0.4,
    "2y[n] - y[n-1] = x[n]": 1 / (2 - D),
    "-y = x": -1,
    "(1 + a) y[n] + b y[n-1] = x - x[n-1]": (1 - D) / (1 + a + b * D),
    "a[0] y[n] = x": 1 / a0,
    "s[n+1] = a s[n] + x[n]\ny = s": D / (1 - a * D),
    "y[n+1] - a y[n] = x[n]": D / (1 - a * D),
    "y[n+2] = x": D**2,
    "y = x -> z^-1 -> 0.5 -> -2 z^-2 -> g": -g * D**3,
    "y = x +\n\n  # a remark\n x[n-1]\n\n  - x[n-2]\n -> 2": 2 * (1 + D - D**2),
    "y = (x\n + x[n\n-1]);;": 1 + D,
    "y = k x; k = 2 m; m = a + 1": 2 * (a + 1),
    "y = w[n-1]; w = 0.5 v; v = y + x": 0.5 * D / (1 - 0.5 * D),
    "y = x[n-M] + x[n-M-1] + z^-(2M+1) x + x[n-(M-1)] + x[n-M+N]": D**3 + D**4 + D**7 + D**2 + D,
    "L = 2M\ny = x[n-L]": D**6,
    "y = x[n - floor(10 b)]": D**7,
    "y = 0": 0,
    "h = [1, 2, 1]\ny = sum(h[k] x[n-k] for k in 0..len(h)-1)": (1 + D) ** 2,
    "h = [k^2 for k in 1..3]\ny = sum(h) x + h[2] x[n-1]": 14 + 9 * D,
    "A = [[1, 2], [3, 4]]; r = A[1]\ny = A[0][1] x + r[0]^2 x[n-1]": 2 + 9 * D,
    "d = [2, 3]\ny = g^d[1] x + z^(-d[0]) x": g**3 + D**2,
    "y = x - sum(b[j] y[n-j] for j in 1..0)": 1,
    "y = sum((-1)^k x[n-k] for k in 0..2)": 1 - D + D**2,
    "y = sum(x[n-i-k] for i in 0..1) + 0 x; k = 2": D**2 + D**3,
    "s[1][2] = x[n-1]\ny = s1_2 + s[1][2][n-1]": D + D**2,
    "for k in 1..K { p[k] = p[k-1][n-1] }; p0 = x; y = p[K]; K = q[1] + 1; for i in 1..1 { q[i] = 2 }": D**3,
    "for k in 1..2 { y[k] = x[n-k] }\ny = y1 + y[2]": D + D**2,
    "param h[0..2] = [1, 2, 3]\ny = len(h) h[2] h1 x": 18,
    "param h = [4, 5], A[1..2][1..2] = 3\ny = h1 A[2][1] x": 15,
    "param delay = 2, sum = 3\ny = sum x[n-delay]": 3 * D**2,
    "param fs = 8000, f = fs/4\ny = f/fs*x": 0.25,
    "input u; output v\nv = u[n-1]": D,
    "block f(p, q = 2p): u -> v { v = p u + q u[n-1] }\ny = x -> f(3) -> f(q = 1, p = 0)": (3 + 6 * D) * D,
    "param g\nblock f: x -> y\n{\n y = g k x\n}\nk = 2\ny = x -> f -> f()": 4 * g**2,
    "block m(k): a, b -> p, q { p = a + k b; q = k a + b }\nv, y = (x, x[n-1]) -> m(0.5) -> m(0)": 0.5 + D,
    "use filters\nblock fir(h): x -> y { y = 7 x }\ny = x -> fir([1])": 7,
    "use filters\npeak = x[n-1]\ny = peak -> fir([2])": 2 * D,
    "H(z) = (1 + z^-1)/(1 - 0.9 z^-1)": (1 + D) / (1 - 0.9 * D),
    "H(z) = 1/(z - 0.5)": 1 / (Z - 0.5),
    "H(z) = z/(2z - 1)^2": Z / (2 * Z - 1) ** 2,
    "H(z) = (z + 1)(z - 2)/((z - 0.5)(z + 0.25) z)": (Z + 1) * (Z - 2) / ((Z - 0.5) * (Z + 0.25) * Z),
    "H(z) = z^-1 (z + 1)": 1 + D,
    "H(z) = z^2/(z - a) - z": Z**2 / (Z - a) - Z,
    "H(z) = z*(1/(1 - a z^-1) - 1)": a / (1 - a * D),
    "H(z) = 1 - 1/(1 + g z^-1/(1 - a z^-1))": 1 - 1 / (1 + g * D / (1 - a * D)),
    "H(z) = (z^M - 1)/(z^M - g)": (Z**M - 1) / (Z**M - g),
    "H(z) = (1 - z^-1)^-2/4": (1 - D) ** -2 / 4,
    "H(z) = (0.5 z^-1)^3 - z^-1": D**3 / 8 - D,
    "H(z) = -(1 + z^-1)/(-1 + a z^-1)": (1 + D) / (1 - a * D),
    "H(z) = (0 z^2 + z)/(0 z^2 + z - a)": Z / (Z - a),
    "H(z) = 1/(1 + sum(z^-k/k for k in 1..2))": 1 / (1 + D + D**2 / 2),
    "H(z) = 1/(1 - g z^-(M - N))": 1 / (1 - g * D),
    "H(z) = 3": 3,
    "block f: u -> v { H(z) = 1/(1 - z^-1) }\ny = x -> f": 1 / (1 - D),
}


@pytest.mark.parametrize(("source", "expected"), MEANINGS.items())
def test_meaning(source, expected):
    given = {name: value for name, value in VALUES.items() if f"floor(10 {name})" in source}
    diagram = bf.parse(source, given)
    for text in (diagram, bf.parse(bf.dumps(diagram))):
        bound = text.bind(**{name: VALUES[name] for name in text.parameters if name in VALUES})
        assert response_at(bound, Z) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("source", "gains", "adders", "delays"),
    [
        ("y = x[n-1] + x[n-2] + z^-1 x", 0, 2, 2),
        ("v = x; y = x[n-1] + v[n-1]", 0, 1, 2),
        ("y = x[n-1] + a z^-1 x", 1, 1, 1),
        ("y = x[n-1] + z^-1 a x", 1, 1, 2),
        ("y = 2 R cos(theta) x/3", 1, 0, 0),
        ("y = 2 (3 x)", 2, 0, 0),
        ("y = 1 x - 1.0 x[n-1]", 0, 1, 1),
        ("y = -x", 0, 0, 0),
        ("y = x + 0 x", 1, 1, 0),
        ("y = x + sum(x[n-k] for k in 1..0)", 0, 0, 0),
        ("2y - y[n-1] = x", 1, 1, 1),
        ("y = x[n-M] + x[n-M-1] + x[n-1]", 0, 2, "M + 1"),
        ("y = x[n-M] + x[n-2N]", 0, 1, "M + 2*N"),
        ("y = x[n-5+M]", 0, 0, "5 - M"),
        ("H(z) = (a + b z^-1 + c z^-2)/(1 + d z^-1 + f z^-2)", 5, 4, 2),
        ("H(z) = 2 z^-1/(1 - a z^-1)", 2, 1, 1),
        ("H(z) = (1 + z^-1)^2/(1 - a z^-1)^2", 2, 4, 2),
        ("H(z) = (1 - z^-1)/(1 - z^-1)", 0, 2, 1),
        ("H(z) = 1/(1 - a z^-1) + 1/(1 - b z^-1)", 2, 3, 2),
    ],
)
def test_the_structure_is_what_was_written(source, gains, adders, delays):
    assert bf.check(bf.parse(source)).cost.to_json() == {"gains": gains, "adders": adders, "delays": delays}


def test_a_lone_long_delay_is_one_block():
    kinds = [kind for _, kind in bf.parse("y = x[n-100]").graph.nodes(data="kind")]
    assert kinds.count(bf.Kind.DELAY) == 1


def test_definitions_chain_to_any_depth_in_any_order():
    source = "y = c0 x; for k in 0..2999 { c[k] = c[k+1] + 1 }; c3000 = 0"
    assert response_at(bf.parse(source)) == 3000


def test_nesting_up_to_the_limit():
    assert response_at(bf.parse(f"y = {'(x + 1*' * 100}x{')' * 100}")) == 101
