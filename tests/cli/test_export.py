def test_coefficients_are_json_with_or_without_the_option(cli):
    arguments = ["export", "y = x + g y[n-1]", "--set", "g=0.9", "--to", "ba"]
    assert cli(*arguments).json == {"b": [1], "a": [1, -0.9]}
    assert cli(*arguments, "--json").json == {"b": [1], "a": [1, -0.9], "diagnostics": []}


def test_c_takes_its_name_and_type_from_the_call(cli, tmp_path):
    (tmp_path / "low-pass.bf").write_text("y = x + 0.5 y[n-1]")
    cli("export", tmp_path / "low-pass.bf", "--to", "c", "--word", 16, "-o", tmp_path / "out.c")
    assert "low_pass_process(low_pass_state *state, const int16_t *x_in" in (tmp_path / "out.c").read_text()


def test_a_hidden_pole_is_mentioned(cli):
    assert "hidden-pole" in cli("export", "y = x - x[n-4] + y[n-1]", "--to", "ba").err
