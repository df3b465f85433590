import pytest

import blockflow as bf


def test_svg_goes_to_standard_output(cli):
    ran = cli("draw", "y = x + g y[n-1]", "--set", "g=0.9")
    assert (ran.code, ran.out, ran.err) == (0, bf.draw(bf.parse("y = x + 0.9 y[n-1]")).svg, "")
    assert cli("draw", "y = x", "--json").json["svg"].startswith("<svg")


@pytest.mark.parametrize(
    ("name", "mark"),
    [("a.svg", b"<svg"), ("a.PNG", b"\x89PNG"), ("a.tex", b"tikzpicture"), ("a.dot", b"digraph")],
)
def test_the_extension_picks_the_format(cli, tmp_path, name, mark):
    assert cli("draw", "y = x + x[n-1]", "-o", tmp_path / name, "--json").json["file"] == str(tmp_path / name)
    assert mark in (tmp_path / name).read_bytes()


def test_a_delay_free_loop_is_drawn_and_reported(cli, tmp_path):
    ran = cli("draw", "y = x + 0.5 y", "-o", tmp_path / "loop.svg")
    assert (ran.code, ran.err.count("error[delay-free-loop]")) == (2, 1)
    assert "#d01818" in (tmp_path / "loop.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "arguments", [["-o", "a.jpg"], ["--watch"], ["--watch", "-o", "a.svg"], ["--layout", "x"]]
)
def test_a_bad_call_is_a_usage_error(cli, arguments):
    ran = cli("draw", "y = x", *arguments)
    assert (ran.code, "error[usage]" in ran.err, ran.out) == (2, True, "")


def test_the_source_is_never_overwritten(cli, tmp_path):
    source = tmp_path / "a.tex"
    source.write_text("y = x")
    assert (cli("draw", source, "-o", source).code, source.read_text()) == (2, "y = x")


def test_watch_follows_the_source_and_its_library_through_errors(cli, tmp_path, monkeypatch):
    source, library, out = tmp_path / "a.bf", tmp_path / "parts.bf", tmp_path / "a.svg"
    source.write_text('use "parts.bf"; y = x -> part')
    library.write_text("block part: x -> y { y = 0.25 x }")
    edits = [
        lambda: library.write_text("block part: x -> y { y = 0.125 x }"),
        lambda: source.write_text("y = = x"),
        source.unlink,
        lambda: source.write_text("y = 0.75 x"),
    ]
    seen = []

    def edit_in_place_of_sleeping(_):
        seen.append(next(gain for gain in ("0.25", "0.125", "0.75") if f">{gain}<" in out.read_text("utf-8")))
        if not edits:
            raise KeyboardInterrupt
        edits.pop(0)()

    monkeypatch.setattr("time.sleep", edit_in_place_of_sleeping)
    ran = cli("draw", source, "--watch", "--expand", "-o", out)
    assert seen == ["0.25", "0.125", "0.125", "0.125", "0.75"]
    assert (ran.code, "error[syntax]" in ran.err, "error[file]" in ran.err) == (0, True, True)
