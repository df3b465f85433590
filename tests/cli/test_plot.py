import pytest


@pytest.mark.parametrize(("name", "start"), [("a.svg", b"<?xml"), ("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_extension_picks_the_format(cli, tmp_path, name, start):
    ran = cli("plot", "y = x + x[n-1]", "--show", "poles", "-o", tmp_path / name)
    assert (ran.code, ran.out, ran.err) == (0, "", "")
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_sweep_may_decide_the_structure(cli):
    ran = cli("plot", "y = sum(x[n-k] for k in 0..N)", "--sweep", "N=1, min(2, 3)", "--show", "amplitude")
    assert ran.code == 0
    assert "N = 1" in ran.out
    assert "N = min(2, 3)" in ran.out


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (["y = x", "-o", "plot.gif"], "usage"),
        (["y = g x"], "missing-value"),
        (["y = x x"], "not-lti"),
        (["y = g x", "--sweep", "g"], "usage"),
        (["y = g x", "--sweep", "g=1,,2"], "usage"),
        (["y = g x", "--sweep", "h=1,2"], "unknown-name"),
        (["y = g x", "--sweep", "g=1,2", "--set", "g=3"], "duplicate"),
    ],
)
def test_errors(cli, arguments, code):
    ran = cli("plot", *arguments, "--json")
    assert (ran.code, ran.json["diagnostics"][0]["code"]) == (2, code)
