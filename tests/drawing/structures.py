"""The structures that must be drawn well, written in the ways that people write them."""

import random
import re


def biquad(k, x, y):
    return f"""w{k} = {x} - a1{k} w{k}[n-1] - a2{k} w{k}[n-2]
        {y} = b0{k} w{k} + b1{k} w{k}[n-1] + b2{k} w{k}[n-2]\n"""


def cascade(sections, section=biquad):
    names = ["x", *(f"u{k}" for k in range(1, sections)), "y"]
    return "".join(section(k + 1, names[k], names[k + 1]) for k in range(sections))


def parallel(sections):
    numbers = range(1, sections + 1)
    return "".join(biquad(k, "x", f"u{k}") for k in numbers) + "y = " + " + ".join(f"u{k}" for k in numbers)


def direct_form_1(k, x, y):
    return f"{y} = b0{k} {x} + b1{k} {x}[n-1] + b2{k} {x}[n-2] - a1{k} {y}[n-1] - a2{k} {y}[n-2]\n"


def transposed_biquad(k, x, y):
    return f"{y} = b0{k} {x} + z^-1 (b1{k} {x} - a1{k} {y} + z^-1 (b2{k} {x} - a2{k} {y}))\n"


def fir(taps):
    return "y = " + " + ".join(f"h{k} x[n-{k}]" for k in range(taps))


def transposed_fir(taps):
    states = [f"s{k} = h{k} x + s{k + 1}[n-1]" for k in range(1, taps - 1)]
    return "\n".join(["y = h0 x + s1[n-1]", *states, f"s{taps - 1} = h{taps - 1} x"])


def folded_fir(taps):
    pairs = [f"h{k}*(x[n-{k}] + x[n-{taps - 1 - k}])" for k in range(taps // 2)]
    return "y = " + " + ".join(pairs + [f"h{taps // 2} x[n-{taps // 2}]"] * (taps % 2))


def feedback_network(size):
    lines = range(1, size + 1)
    mixed = [f"s{i} = b{i} x + " + " + ".join(f"a{i}{k} d{k}" for k in lines) for i in lines]
    delayed = [f"d{i} = s{i}[n-{100 + 37 * i}]" for i in lines]
    return "\n".join([*mixed, *delayed, "y = " + " + ".join(f"c{i} d{i}" for i in lines)])


IIR_LATTICE = """f2 = x - k3 g2[n-1]; f1 = f2 - k2 g1[n-1]; f0 = f1 - k1 g0[n-1]
    g0 = f0; g1 = k1 f0 + g0[n-1]; g2 = k2 f1 + g1[n-1]\n"""
FIR_LATTICE = """f1 = x + k1 x[n-1]; g1 = k1 x + x[n-1]
    f2 = f1 + k2 g1[n-1]; g2 = k2 f1 + g1[n-1]; y = f2 + k3 g2[n-1]\n"""
REVERB = """block comb(g, M): x -> y { v = x + g y; y = v[n-M] }
    block allpass(g, M): x -> y { v = x - g v[n-M]; y = g v + v[n-M] }
    c1 = x -> comb(0.805, 1687); c2 = x -> comb(0.827, 1601)
    c3 = x -> comb(0.783, 2053); c4 = x -> comb(0.764, 2251)
    y = c1 + c2 + c3 + c4 -> allpass(0.7, 347) -> allpass(0.7, 113)"""

#: No wire may cross another in these.
PLANAR = {
    "one_zero": "y = x + x[n-1]",
    "one_pole": "y = b0 x - a1 y[n-1]",
    "df1": direct_form_1("", "x", "y"),
    "df2": biquad("", "x", "y"),
    "df1t": """v = x + p1[n-1]; p1 = -a1 v + p2[n-1]; p2 = -a2 v
        y = b0 v + q1[n-1]; q1 = b1 v + q2[n-1]; q2 = b2 v""",
    "df2t": "y = b0 x + s1[n-1]; s1 = b1 x - a1 y + s2[n-1]; s2 = b2 x - a2 y",
    "df2t_updates": "y = b0 x + s1; s1[n+1] = b1 x - a1 y + s2; s2[n+1] = b2 x - a2 y",
    "df2_named_taps": "w = x - a1 w1 - a2 w2; w1 = w[n-1]; w2 = w1[n-1]; y = b0 w + b1 w1 + b2 w2",
    "df2_no_b0": "w = x - a1 w[n-1] - a2 w[n-2]; y = b1 w[n-1] + b2 w[n-2]",
    "df1_bracketed": "y = b0 x + b1 x[n-1] + b2 x[n-2] - (a1 y[n-1] + a2 y[n-2])",
    "difference_equation": "a0 y[n] + a1 y[n-1] + a2 y[n-2] = b0 x[n] + b2 x[n-2]",
    "quotient": "H(z) = (1 + 2 z^-1 + z^-2)/(1 - 1.8153410827 z^-1 + 0.83100558935 z^-2)",
    "partial_fractions": "H(z) = 0.5 + 2/(1 - 0.5 z^-1) - (1 + z^-1)/(1 - z^-1 + 0.5 z^-2)",
    "resonator": "y = (1 - R) x + 2 R cos(theta) y[n-1] - R^2 y[n-2]",
    "cascade_2": cascade(2),
    "cascade_8": cascade(8),
    "cascade_df1": cascade(3, direct_form_1),
    "cascade_df2t": cascade(2, transposed_biquad),
    "parallel_3": parallel(3),
    "fir_6": fir(6),
    "fir_32": fir(32),
    "transposed_fir_6": transposed_fir(6),
    "transposed_fir_32": transposed_fir(32),
    "all_pole_12": "y = x - " + " - ".join(f"a{k} y[n-{k}]" for k in range(1, 13)),
    "feedforward_comb": "y = x + g x[n-M]",
    "feedback_comb": "y = x + g y[n-M]",
    "lowpass_comb": "v = x + g l; y = v[n-M]; l = (1 - d) y + d l[n-1]",
    "schroeder_allpass": "v = x - g v[n-M]; y = g v + v[n-M]",
    "two_delay_allpass": "y = -g x + x[n-M] + g y[n-M]",
    "nested_allpass": "v = x - g1 q; y = g1 v + q; w = v[n-N] - g2 w[n-M]; q = g2 w + w[n-M]",
    "reverb": REVERB,
    "coupled_form": "u = x + c u[n-1] - s y[n-1]; y = s u[n-1] + c y[n-1]",
    "state_variable": "h = x - y[n-1] - q b[n-1]; b = f h + b[n-1]; y = f b + y[n-1]",
}

STRUCTURES = PLANAR | {
    "folded_fir_6": folded_fir(6),
    "folded_fir_7": folded_fir(7),
    "folded_fir_32": folded_fir(32),
    "folded_transposed": "p = h0 x; q = h1 x; y = p + z^-1 (q + z^-1 (h2 x + z^-1 (q + z^-1 p)))",
    "fir_lattice": FIR_LATTICE,
    "fir_lattice_two_outputs": FIR_LATTICE + "output y, g3; g3 = k3 f2 + g2[n-1]",
    "iir_lattice": IIR_LATTICE + "y = f0",
    "allpass_lattice": IIR_LATTICE + "y = k3 f2 + g2[n-1]",
    "lattice_ladder": IIR_LATTICE + "g3 = k3 f2 + g2[n-1]; y = v0 g0 + v1 g1 + v2 g2 + v3 g3",
    "transposed_lattice_ladder": """y = f2 + k3 g3; g3 = v3 x; g2 = v2 x + z^-1 (g3 - k3 y); f2 = f1 + k2 g2
        g1 = v1 x + z^-1 (g2 - k2 f2); f1 = g0 + k1 g1; g0 = v0 x + z^-1 (g1 - k1 f1)""",
    "three_outputs": """output low, band, high
        high = x - low[n-1] - q band[n-1]; band = f high + band[n-1]; low = f band + low[n-1]""",
    "state_space": """s1[n+1] = a11 s1 + a12 s2 + b1 x; s2[n+1] = a21 s1 + a22 s2 + b2 x
        y = c1 s1 + c2 s2 + d x""",
    "feedback_network": feedback_network(4),
    "hadamard_network": """p = d1 + d2; q = d1 - d2; r = d3 + d4; t = d3 - d4
        d1 = z^-149 (x + g*(p + r)); d2 = z^-211 (x + g*(q + t))
        d3 = z^-263 (x + g*(p - r)); d4 = z^-293 (x + g*(q - t)); y = d1 + d2 + d3 + d4""",
    "householder_network": """for i in 1..4 { s[i] = x + g*(d[i] - t); d[i] = s[i][n-M[i]] }
        t = 0.5 (d1 + d2 + d3 + d4); y = d1 - d2 + d3 - d4""",
    "stereo_network": """input l, r; output p, q; p = s1 + s3; q = s2 - s3; u1 = l; u2 = r; u3 = 0.5 l
        for i in 1..3 { s[i] = u[i] + sum(a[i][k] s[k][n-M[k]] for k in 1..3) }""",
    "parallel_df1": "".join(direct_form_1(k, "x", f"u{k}") for k in (1, 2, 3)) + "y = u1 - u2 + u3",
    "filter_bank": """output p, q, r; p = a x + b x[n-1] + c x[n-2]; q = d x - e x[n-1] - x[n-2]
        r = -f x + x[n-1] - g x[n-2]""",
    "mixer": "input a, b, c; y = g1 a + g2 b + g3 c",
    "two_by_two": "input l, r; output p, q; p = a l + b r[n-D]; q = a r + b l[n-D]",
    "mid_side": "input l, r; output m, s; m = 0.5 (l + r); s = 0.5 (l - r)",
    "ping_pong": "input l, r; output p, q; p = l + g q[n-M]; q = r + g p[n-M]",
    "butterflies": """block stage(k): a, b -> p, q { p = a + k b[n-1]; q = k a + b[n-1] }
        output y, v; f, g = (x, x) -> stage(0.5); y, v = (f, g) -> stage(-0.25)""",
}

#: These have no transfer function.
OTHERS = {
    "tremolo": "g = 1 + 0.5 cos(2 pi f n/fs); y = g x",
    "flanger": "d = 40 + 30 sin(w n); y = x + g delay(x, d, 100)",
    "saturating_loop": "y = tanh(x + g y[n-1])",
    "clipped": "y = clip(3 x, -1, 1)",
    "envelope": "e = max(abs(x), r e[n-1]); y = x/(0.01 + e)",
    "moving_limits": "input x, u; y = clip(x, -u, u)^2",
    "delay_free_loop": "w = x + 0.5 y - a w[n-1]; y = b w + w[n-1]",
}


def random_network(seed, is_linear=True):
    """Return a diagram with blocks, several ports, loose ends and brackets, and no delay-free loop."""
    draw = random.Random(seed)
    inputs = ["x", "u"][: draw.choice([1, 1, 2])]
    names = [f"w{k}" for k in range(draw.randint(2, 5))]

    def term(known, depth=0):
        delayed = f"{draw.choice(inputs + names)}[n-{draw.choice([1, 1, 2, 7])}]"
        signal = draw.choice([known[-1], draw.choice(known), delayed])
        if depth < 2 and draw.random() < 0.2:
            signal = f"({total(known, depth + 1)})"
        forms = ["{}", "{}", "0.5*{}", "0.25*{}", "z^-1 (0.125*{})", "({} -> pole(0.5))"]
        forms += (
            []
            if is_linear
            else ["tanh({})", "{}*x", "{}/x", "clip({}, x, x[n-1])", "delay(x, {}, 9)", "(3 + {})"]
        )
        return draw.choice(["+ ", "+ ", "- "]) + draw.choice(forms).format(signal)

    def total(known, depth=0):
        return " ".join(term(known, depth) for _ in range(draw.choice([1, 2, 2, 3])))

    statements = [
        "block pole(g): x -> y { y = x + g y[n-1] }",
        "block mix: a, b -> p, q { p = a + 0.5 b[n-1]; q = (a -> pole(0.25)) - b }",
        f"input {', '.join(inputs)}",
        f"output {', '.join(names[-draw.choice([1, 1, 2]) :])}",
    ]
    for position, name in enumerate(names):
        known = inputs + names[:position]
        if draw.random() < 0.2:
            statements.append(f"{name}, {name}b = ({total(known)}, {term(known)}) -> mix")
        else:
            statements.append(f"{name} = {total(known)}")
    return "\n".join(statements)


def near_miss(seed):
    """Return a familiar structure with one slip in it, which its rule must draw rightly or leave alone."""
    draw = random.Random(seed)
    source = draw.choice(
        [text for text in STRUCTURES.values() if len(text) < 300 and not re.search("block|H|for", text)]
    )
    signals = ["x"] * ("input" not in source) + re.findall(r"(?<![\w\]])(\w+) = ", source)
    slips = [
        (r"(?<= )\+(?= )", "-"),
        (r"(?<= )[abcghkv]\d+ (?=[a-z])", ""),
        (r"(?<= )\+(?= )", f"+ 0.25 {draw.choice(signals or ['y'])}[n-1] +"),
        (r"(?<= )\+(?= )", f"- {draw.choice(signals or ['y'])} +"),
        (r"(?<= )[a-z]\d?(?=\[n-)", draw.choice(signals or ["y"])),
        (r"\[n-1\]", "[n-5]"),
    ]
    matches = [(match, text) for pattern, text in slips for match in re.finditer(pattern, source)]
    match, text = draw.choice(matches) if matches else (re.match("", source), "")
    return source[: match.start()] + text + source[match.end() :]
