"""Names for new signals and coefficients that clash with none of the author's."""

from blockflow.diagram.blocks import Constant, Gain
from blockflow.diagram.coefficient import Named, walk
from blockflow.diagram.diagram import Diagram
from blockflow.language.writer_plan import Names


class NewNames(Names):
    """Hands out names, each once. A diagram's ports, parameters and named coefficients are already taken."""

    def __init__(self, diagram: Diagram) -> None:
        written = [block.coefficient for block in diagram.blocks if isinstance(block, Gain | Constant)]
        parts = walk([*written, *filter(None, diagram.parameters.values())])
        named = [part.name for part in parts if isinstance(part, Named)]
        super().__init__([*diagram.inputs, *diagram.outputs, *diagram.parameters, *diagram.settings, *named])
        self._stems: dict[str, str] = {}

    def one(self, choices: str) -> str:
        """Return the first free name among choices that spaces separate."""
        names = choices.split()
        return self.fresh(next((name for name in names if name not in self._taken), names[0]))

    def numbered(self, stems: str, suffix: object) -> str:
        """Return a name such as s2. All names from the same choice of stems get the first that is unused."""
        if stems not in self._stems:
            used = {name.rstrip("0123456789_") for name in self._taken}
            self._stems[stems] = next((stem for stem in stems.split() if stem not in used), stems.split()[0])
        return self.fresh(f"{self._stems[stems]}{suffix}")
