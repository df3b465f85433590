"""Cutting a netlist into stages, and putting them in order."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from blockflow.simulation.components import Component, sources, terms
from blockflow.simulation.kernel.loops import SMALL, sections
from blockflow.simulation.kernel.routine import Stage
from blockflow.simulation.kernel.section import Section
from blockflow.simulation.kernel.stages.across_time import AcrossTime
from blockflow.simulation.kernel.stages.drivers import SampleBySample
from blockflow.simulation.kernel.stages.long_sum import LongSum
from blockflow.simulation.kernel.stages.side_by_side import SKEW, SideBySide
from blockflow.simulation.kernel.stages.tap_line import TapLine, is_tap_line
from blockflow.simulation.netlist import Netlist, Operator

#: Stages that were made beforehand, by the signals that they compute.
Given = Mapping[tuple[int, ...], Stage]

_LONG_SUM = 24
_LARGEST_LOOP = 256
# Past this, looking through the ready sections for one that fits would take quadratic time.
_MOST_TRIED = 64


def plan(
    netlist: Netlist, block: int, parts: Sequence[Component], most_lanes: int, given: Given
) -> list[Stage]:
    """Return stages that compute every signal but the inputs, each after all that it waits for."""
    taken = {signal for signals in given for signal in signals}
    loops = sections(netlist, block, [part for part in parts if part.signals[0] not in taken])
    taken.update(netlist.inputs, *loops)
    singles = [part.signals for part in parts if part.signals[0] not in taken]
    return _Planner(netlist, block, most_lanes, [*loops, *given, *singles], len(loops), given).stages()


class _Planner:
    """Schedules tasks: first in the list the sections, then the given stages and single operations."""

    def __init__(
        self,
        netlist: Netlist,
        block: int,
        most_lanes: int,
        tasks: Sequence[Sequence[int]],
        loops: int,
        given: Given,
    ) -> None:
        self.netlist, self.block, self.most_lanes, self.tasks, self.given = (
            netlist,
            block,
            most_lanes,
            tasks,
            given,
        )
        self.sections = [Section(netlist, signals) for signals in tasks[:loops]]
        task_of = {signal: task for task, signals in enumerate(tasks) for signal in signals}
        self.needs = [
            {
                task_of[source]
                for signal in signals
                for source in sources(netlist, signal, block)
                if source in task_of
            }
            - {task}
            for task, signals in enumerate(tasks)
        ]
        self.waiting = [len(needs) for needs in self.needs]
        self.followers: list[list[int]] = [[] for _ in tasks]
        for task, needs in enumerate(self.needs):
            for needed in needs:
                self.followers[needed].append(task)
        self.ready_sections: deque[int] = deque()
        self.ready_others: deque[int] = deque()
        self.planned: list[Stage] = []
        for task in reversed(range(len(tasks))):
            if not self.waiting[task]:
                self._make_ready(task)

    def stages(self) -> list[Stage]:
        # Sections wait as long as they can, so that many are ready together.
        while self.ready_others or self.ready_sections:
            if self.ready_others:
                task = self.ready_others.popleft()
                self._add_other(self.tasks[task])
                self._finish(task)
            else:
                self._add_sections(self._alike_sections())
        return self.planned

    def _make_ready(self, task: int) -> None:
        # The newest comes first, so a chain is followed while its values are at hand.
        (self.ready_sections if task < len(self.sections) else self.ready_others).appendleft(task)

    def _finish(self, task: int) -> None:
        for follower in reversed(self.followers[task]):
            self.waiting[follower] -= 1
            if not self.waiting[follower]:
                self._make_ready(follower)

    def _add_other(self, signals: Sequence[int]) -> None:
        operation = self.netlist.operations[signals[0]]
        last = self.planned[-1] if self.planned else None
        if tuple(signals) in self.given:
            self.planned.append(self.given[tuple(signals)])
        elif operation.operator is Operator.SUM and len(operation.taps) > _LONG_SUM:
            self.planned.append((TapLine if is_tap_line(operation) else LongSum)(signals[0], operation))
        elif isinstance(last, AcrossTime) and self._can_join(last, signals[0]):
            last.signals += signals
        else:
            self.planned.append(AcrossTime(self.netlist, list(signals)))

    def _can_join(self, stage: AcrossTime, signal: int) -> bool:
        # A load that straddles two stores made just before would stall.
        straddles = any(
            0 < lag < self.block and source in stage.signals
            for source, lag in self.netlist.operations[signal].reach()
        )
        return not straddles and terms(self.netlist, [*stage.signals, signal]) <= SMALL

    def _alike_sections(self) -> dict[int, int]:
        """Take sections that can run side by side, and return the skew of each."""
        skews: dict[int, int] = {}
        task: int | None = self.ready_sections[0]
        while task is not None:
            self.ready_sections.remove(task)
            skews[task] = max(
                (skews[needed] + SKEW for needed in self.needs[task] if needed in skews), default=0
            )
            self._finish(task)
            longest = max((self.sections[taken] for taken in skews), key=lambda section: len(section.forms))
            if len(skews) == self.most_lanes or terms(self.netlist, longest.signals) > SMALL:
                break
            tried = islice(self.ready_sections, _MOST_TRIED)
            task = next((other for other in tried if self.sections[other].can_run_beside(longest)), None)
        return skews

    def _add_sections(self, skews: Mapping[int, int]) -> None:
        alike = [self.sections[task] for task in skews]
        last = self.planned[-1] if self.planned else None
        if terms(self.netlist, alike[0].signals) > _LARGEST_LOOP:
            self.planned.append(SampleBySample(list(self._pieces(alike[0].signals))))
            return
        if len(alike) == 1 and isinstance(last, SideBySide) and len(last.sections) == 1:
            # A lone loop mostly waits for its own results, and the processor can run another meanwhile.
            both = [*last.sections[0].signals, *alike[0].signals]
            if terms(self.netlist, both) <= SMALL:
                self.planned.pop()
                alike = [Section(self.netlist, both)]
        self.planned.append(SideBySide(alike, list(skews.values())))

    def _pieces(self, signals: Sequence[int]) -> Iterator[Stage]:
        piece: list[int] = []
        for signal in signals:
            if piece and terms(self.netlist, [*piece, signal]) > SMALL:
                yield SideBySide([Section(self.netlist, piece, near=0)], [0])
                piece = []
            piece.append(signal)
        yield SideBySide([Section(self.netlist, piece, near=0)], [0])
