"""The stage that runs linear loops as block state space: a few matrix products for every leap of samples."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from blockflow.simulation.engine import Samples
from blockflow.simulation.fast.matrices import Leap
from blockflow.simulation.kernel.ir import Type, Value
from blockflow.simulation.kernel.memory import rounded_up
from blockflow.simulation.kernel.routine import Routine
from blockflow.simulation.netlist import Tap


@dataclass
class StateSpace:
    inputs: Sequence[Tap]
    outputs: Sequence[int]
    length: int
    #: Over `length` samples, and over one for the rest of a ragged block.
    leap: Leap
    step: Leap

    def reads(self) -> Iterable[Tap]:
        return self.inputs

    def write(self, code: Routine) -> None:
        states = len(self.leap.state_from_state)
        kind = Type(code.sample.element, min(code.lanes, 1 << (states - 1).bit_length()))
        state = code.reserved(rounded_up(states, kind.lanes) * code.sample.size)
        lines = [code.line(tap) for tap in [*self.inputs, *map(Tap, self.outputs)]]
        in_leaps = code.apply("and", code.stop, -self.length)
        with code.loop(code.start, in_leaps, self.length) as loop:
            self._advance(
                code,
                self.leap,
                self.length,
                state,
                kind,
                [code.moved(line, loop.index, code.sample) for line in lines],
            )
        with code.loop(in_leaps, code.stop) as loop:
            self._advance(
                code, self.step, 1, state, kind, [code.moved(line, loop.index, code.sample) for line in lines]
            )

    def _advance(
        self, code: Routine, leap: Leap, length: int, state: Value, kind: Type, lines: Sequence[Value]
    ) -> None:
        count = len(self.inputs)
        inputs = [code.read(code.sample, line, sample) for line in lines[:count] for sample in range(length)]
        states = [code.read(code.sample, state, number) for number in range(len(leap.state_from_state))]
        samples = Type(code.sample.element, min(code.lanes, length))
        for row in range(0, len(leap.output_from_state), samples.lanes):
            rows = slice(row, row + samples.lanes)
            forced = _product(code, samples, leap.output_from_input[rows], inputs)
            result = _product(code, samples, leap.output_from_state[rows], states, forced)
            code.write(result or samples(0), lines[count + row // length], row % length)
        for row in range(0, len(states), kind.lanes):
            rows = slice(row, row + kind.lanes)
            # The small parts are summed first, or the correction would be rounded away.
            forced = _product(code, kind, leap.state_from_input[rows], inputs)
            forced = _product(code, kind, leap.state_correction[rows], states, forced)
            result = _product(code, kind, leap.state_from_state[rows], states, forced)
            code.write(result or kind(0), state, row)


def _product(
    code: Routine, kind: Type, matrix: Samples, scalars: Sequence[Value], total: Value | None = None
) -> Value | None:
    """Add a vector's worth of rows, times the scalars, to a total. Columns of zeros cost nothing."""
    for column, scalar in zip(matrix.T, scalars, strict=True):
        if column.any():
            factors = code.given(kind, column.tolist()), code.splat(scalar, kind.lanes)
            total = code.intrinsic("fmuladd", *factors, total) if total else code.apply("fmul", *factors)
    return total
