"""What happens around the computing in each block: samples come in and go out, and the lines move on.

A line with no past is not copied to or from the caller's array, where that is in one piece and has a whole
block left. Its head is simply pointed there. No other code touches the caller's memory.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from blockflow.simulation.kernel import memory
from blockflow.simulation.kernel.ir import POINTER, WORD, Type, Value
from blockflow.simulation.kernel.routine import Routine
from blockflow.simulation.netlist import Tap


@dataclass
class Arrive:
    """Points heads at the caller's arrays, and copies in the inputs whose heads stay at home."""

    inputs: Sequence[Tap]
    outputs: Sequence[Tap]

    def reads(self) -> Iterable[Tap]:
        return self.inputs

    def write(self, code: Routine) -> None:
        first_ports: dict[int, int] = {}
        for port, tap in enumerate([*self.inputs, *self.outputs]):
            first_ports.setdefault(tap.signal, port)
        lines = {port: code.layout.lines[signal] for signal, port in first_ports.items()}
        count, rows = code.rows(
            [(_offset(port), line.head, line.home) for port, line in lines.items() if not line.past]
        )
        is_whole = code.compare("eq", code.stop, code.word(code.layout.block))
        with code.loop(WORD(0), count) as loop:
            entry, head, home = code.row(rows, loop.index, 3)
            address, stride = code.row(code.at(entry), WORD(0), 2)
            can_lend = code.apply("and", is_whole, code.compare("eq", stride, code.sample.size))
            lent = code.apply("sub", address, code.convert("ptrtoint", code.memory, "i64"))
            code.store(code.select(can_lend, lent, home), code.at(head))
        with _each_port(code, self.inputs, 0) as (theirs, stride, ours):
            _copy(code, ours, WORD(code.sample.size), theirs, stride)


@dataclass
class Depart:
    """Copies out the outputs, notes any that is not finite, and moves the lines and the time on."""

    inputs: Sequence[Tap]
    outputs: Sequence[Tap]

    def reads(self) -> Iterable[Tap]:
        return self.outputs

    def write(self, code: Routine) -> None:
        with _each_port(code, self.outputs, len(self.inputs)) as (theirs, stride, ours):
            _copy(code, theirs, stride, ours, WORD(code.sample.size))
            wide = Type(code.sample.element, min(4 * code.lanes, 32))
            in_vectors = code.apply("and", code.stop, -wide.lanes)
            _check_finite(code, wide, ours, WORD(0), in_vectors)
            _check_finite(code, code.sample, ours, in_vectors, code.stop)
        _advance_lines(code)
        _increase(code, code.at(memory.TIME), code.stop)
        end = code.word(_offset(len(self.inputs) + len(self.outputs)))
        with code.loop(WORD(_offset(0)), end, memory.PORT_SIZE) as loop:
            stride = code.load(WORD, code.moved(code.at(loop.index), 1, WORD))
            _increase(code, code.at(loop.index), code.apply("mul", stride, code.stop))


def _offset(port: int) -> int:
    return memory.PORTS + port * memory.PORT_SIZE


def _increase(code: Routine, place: Value, amount: Value) -> None:
    code.store(code.apply("add", code.load(WORD, place), amount), place)


@contextmanager
def _each_port(code: Routine, taps: Sequence[Tap], first: int) -> Iterator[tuple[Value, Value, Value]]:
    """Loop over ports, with the address and the stride of the caller's samples, and the address of ours."""
    lines = code.layout.lines
    count, rows = code.rows(
        [(_offset(port), lines[s].head, -lag) for port, (s, lag) in enumerate(taps, first)]
    )
    with code.loop(WORD(0), count) as loop:
        port, head, back = code.row(rows, loop.index, 3)
        stride = code.load(WORD, code.moved(code.at(port), 1, WORD))
        yield code.load(POINTER, code.at(port)), stride, code.moved(code.head(head), back, code.sample)


def _copy(code: Routine, target: Value, target_stride: Value, source: Value, source_stride: Value) -> None:
    is_in_one_piece = code.compare("eq", target_stride, source_stride)
    with code.only_if(code.apply("and", is_in_one_piece, code.compare("ne", target, source))):
        code.move_bytes(target, source, code.apply("mul", code.stop, code.sample.size))
    with code.only_if(code.compare("ne", target_stride, source_stride)):
        bits = Type(f"i{8 * code.sample.size}")  # a processor stores more integers than floats at a time
        in_fours = code.apply("and", code.stop, -4)
        for start, stop, step in (WORD(0), in_fours, 4), (in_fours, code.stop, 1):
            with code.loop(start, stop, step) as loop:
                for index in (code.apply("add", loop.index, ahead) for ahead in range(step)):
                    sample = code.load(bits, code.moved(source, code.apply("mul", index, source_stride)))
                    code.store(sample, code.moved(target, code.apply("mul", index, target_stride)))


def _check_finite(code: Routine, kind: Type, line: Value, start: Value, stop: Value) -> None:
    # 0 x is zero unless x is infinite or NaN. Then it is NaN, which stays in the sum.
    with code.loop(start, stop, kind.lanes) as loop:
        total = code.carry(loop, kind(0))
        total.next = code.intrinsic("fmuladd", code.read(kind, line, loop.index), kind(0), total.now)
    lanes_with_nan, bits = code.compare("uno", total.now, total.now), Type(f"i{kind.lanes}")
    with code.only_if(code.compare("ne", code.emit(bits, f"bitcast {lanes_with_nan} to {bits}"), 0)):
        code.store(WORD(1), code.at(memory.NOT_FINITE))


def _advance_lines(code: Routine) -> None:
    count, rows = code.rows([line for line in code.layout.lines.values() if line.past])
    advance = code.apply("mul", code.stop, code.sample.size)
    with code.loop(WORD(0), count) as loop:
        kept_at, home, limit, past = code.row(rows, loop.index, 4)
        head = code.apply("add", code.load(WORD, code.at(kept_at)), advance)
        is_full = code.compare("sgt", head, limit)
        code.store(code.select(is_full, home, head), code.at(kept_at))
        front, back = (code.at(code.apply("sub", end, past)) for end in (home, head))
        with code.only_if(is_full), code.loop(WORD(0), past, code.vector.size) as copy:
            code.store(code.load(code.vector, code.moved(back, copy.index)), code.moved(front, copy.index))
