def test_json_has_null_for_what_is_not_finite(cli):
    result = cli("analyze", "y = x + y[n-1]", "--fs", "8", "--at", "0", "--at", "fs/2", "--json").json
    assert (result["stability"], result["dc_gain"], result["nyquist_gain"]) == ("marginal", None, 0.5)
    assert [(point["frequency"], point["magnitude"]) for point in result["response"]] == [(0, None), (4, 0.5)]
    assert result["poles"] == [
        {"re": 1, "im": 0, "multiplicity": 1, "side": "on", "radius": 1, "frequency": 0, "bandwidth": 0}
    ]


def test_a_pole_a_hair_from_the_circle_is_not_shown_as_on_it(cli):
    assert "radius 1 + 1e-20" in cli("analyze", "y = x + 1.00000000000000000001 y[n-1]").out


def test_ports_are_picked_by_name(cli):
    source = "input x, u; output y, v; y = x; v = 2 x + u[n-3]"
    assert cli("analyze", source, "--input", "u", "--output", "v", "--json").json["order"] == 3
    assert "--input" in cli("analyze", source).err


def test_a_response_needs_values(cli):
    ran = cli("analyze", "y = g x", "--at", "0.1")
    assert ran.code == 2
    assert "g has no value" in ran.err
