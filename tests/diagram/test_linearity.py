import pytest

import blockflow as bf
from blockflow.diagram.linearity import classify


@pytest.mark.parametrize(
    ("source", "kind", "cause"),
    [
        ("y = 0", "lti", None),
        ("y = x + 0", "lti", None),
        ("w = 0.5 w[n-1]; y = x + w", "lti", None),
        ("w = x x; y = x", "lti", None),
        ("y = x + cos(n) y[n-1]", "time-varying", "cos(n) y[n-1]"),
        ("y = x/(n + 1)", "time-varying", "x/(n + 1)"),
        ("g(n) = 0.5; y = g x", "time-varying", "g x"),
        ("y = delay(x, 1, 4)", "time-varying", "delay(x, 1, 4)"),
        ("y = delay(x, x, 4)", "nonlinear", "delay(x, x, 4)"),
        ("y = n x + x x[n-1]", "nonlinear", "x x[n-1]"),
        ("y = x + 1", "nonlinear", "1"),
        ("y = tanh(x)", "nonlinear", "tanh(x)"),
        ("y = 1/x", "nonlinear", "1/x"),
        ("y = sin(n)", "nonlinear", "y"),
    ],
)
def test_kind_and_cause(source, kind, cause):
    found = classify(bf.parse(source))
    assert (found.kind, found.place and found.place.text) == (kind, cause)
