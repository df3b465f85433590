def test_a_file_becomes_a_diagram(cli, tmp_path):
    (tmp_path / "in.csv").write_text("1,1\n1,-0.5\n")
    assert cli("import", tmp_path / "in.csv", "-o", tmp_path / "out.bf").out == ""
    assert cli("equiv", tmp_path / "out.bf", "y = x + x[n-1] + 0.5 y[n-1]").code == 0
    result = cli("import", tmp_path / "in.csv", "--as", "taps", "--json").json
    assert result["form"] == "taps"
    assert "h = [1, 1, 1, -0.5]" in result["source"]


def test_the_file_is_not_replaced_by_its_diagram(cli, tmp_path):
    (path := tmp_path / "in.txt").write_text("1 2 3")
    assert cli("import", path, "-o", path).code == 2
    assert path.read_text() == "1 2 3"


def test_the_rate_is_a_default(cli, tmp_path):
    (path := tmp_path / "in.txt").write_text("Preamp: -3 dB")
    assert "param fs = 48000" in cli("import", path).out
    assert "param fs = 44100" in cli("import", path, "--fs", 44100).out
    path.write_text('{"b": [1, 1], "fs": 8000}')
    assert "param fs = 8000" in cli("import", path).out
    assert "for 8000 Hz, not 44100" in cli("import", path, "--fs", 44100).err
