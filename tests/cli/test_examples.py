import numpy as np
import pytest

import blockflow as bf


def test_listing(cli):
    assert "fig2_1a.bf" in cli("examples").out


def test_copying_never_overwrites_a_changed_file(cli, tmp_path):
    assert [cli("examples", tmp_path / "new").code for _ in range(2)] == [0, 0]
    assert len(list((tmp_path / "new").iterdir())) == len(bf.examples())
    (tmp_path / "new/fig1_2.bf").write_text("mine")
    assert cli("examples", tmp_path / "new").code == 2
    assert (tmp_path / "new/fig1_2.bf").read_text() == "mine"


@pytest.mark.parametrize("name", bf.examples())
def test_each_example_simulates_as_it_is(name):
    path, description = bf.examples()[name]
    diagram = bf.load(path)
    response = bf.simulate(diagram, np.ones(2000))
    assert description.endswith(".")
    assert not diagram.warnings
    assert np.isfinite(response).all()
    assert response.any()
