import json
from dataclasses import dataclass

import pytest

from blockflow.cli import run


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run the command in this process: `cli("tf", "y = x")`."""
    monkeypatch.setenv("BLOCKFLOW_DEBUG", "1")

    def call(*arguments):
        code = run([str(argument) for argument in arguments])
        return Ran(code, *capsys.readouterr())

    return call
