"""The order in which the methods of proof and of refutation are tried on two diagrams."""

from collections.abc import Sequence
from contextlib import suppress

from blockflow.algebra.budget import Budget, TooLarge
from blockflow.algebra.explanation import explained
from blockflow.algebra.factored import Factored
from blockflow.algebra.field import Field, natural_order
from blockflow.algebra.partings import ByAlgebra, BySimulation, Finder, are_apart
from blockflow.algebra.proof import are_equal
from blockflow.algebra.ratio import Ratio
from blockflow.algebra.reduction import Reduction
from blockflow.algebra.verdict import Outcome, Side, Verdict
from blockflow.algebra.witness import Witness, find_witness
from blockflow.algebra.workspace import Solution, System, Workspace, side_by_side
from blockflow.diagnostics import BlockflowError, Code, listed
from blockflow.diagram.diagram import Diagram
from blockflow.diagram.notation import to_text

Ports = tuple[str, str]

_MOST_ATOMS_NAMED = 4
#: A quick look at the algebra gets this share of the work, and gives way to simulation past so many terms.
_GLANCE, _GLANCE_TERMS = 1 / 8, 40_000


class Comparison:
    def __init__(
        self,
        diagrams: tuple[Diagram, Diagram],
        ports: Sequence[tuple[Ports, Ports]],
        budget: Budget,
        *,
        solve_loops: bool = False,
        steps: bool = False,
    ) -> None:
        self._ports, self._steps, self._budget = [own for own, _ in ports], steps, budget
        systems = [
            System(
                d, [(d.inputs[x], d.outputs[y]) for x, y in own], budget, solve_loops=solve_loops, steps=steps
            )
            for d, own in zip(diagrams, zip(*ports, strict=True), strict=True)
        ]
        self._work = Workspace(systems, budget)
        self._solutions: list[Solution] = []
        #: The first bound that a method ran into.
        self._obstacle: str | None = None

    def verdict(self, sides: tuple[Side, Side]) -> Verdict:
        work = self._work
        if work.point is None:
            doubt = work.doubt_about_domain()
            return Verdict(
                Outcome.UNDECIDED,
                "no values were found at which both are defined",
                sides,
                diagnostics=(doubt,),
            )
        is_apart = are_apart(work, work.point)
        if not is_apart and self._proves():
            verdict = Verdict(Outcome.EQUIVALENT, self._scope(), sides)
        elif witness := self._witness(is_apart):
            verdict = Verdict(
                Outcome.DIFFERENT, f"the impulse responses part at sample {witness.sample}", sides, witness
            )
        else:
            verdict = Verdict(Outcome.UNDECIDED, self._why_undecided(is_apart), sides)
        return explained(verdict, self._solutions, work, steps=self._steps)

    def is_proved(self) -> bool:
        point = self._work.point
        return point is not None and not are_apart(self._work, point) and self._proves()

    def forms(self) -> list[tuple[Factored, Factored]]:
        """Each pair's two transfer functions in lowest terms."""
        if self._work.point is None:
            self._work.doubt_about_domain()
        reduced = [[Reduction(own, self._work).written() for own in pair] for pair in self._transfers()]
        return [(first, second) for first, second in reduced]

    def _transfers(self, share: float = 1) -> list[tuple[Ratio, Ratio]]:
        self._work.renew(share)
        if not self._solutions:
            self._solutions = [Solution(system, self._work.field) for system in self._work.systems]
        return side_by_side(self._solutions)

    def _proves(self) -> bool:
        try:
            return all(are_equal(first, second, self._work) for first, second in self._transfers())
        except BlockflowError as failure:
            self._note(failure)
        # Gains too large to open may still be the same gains on both sides.
        with suppress(TooLarge):
            work = self._work
            field = Field(work.coefficients, work.lengths, self._budget.renewed(_GLANCE), closed=True)
            pairs = side_by_side([Solution(system, field) for system in work.systems])
            return not any(first - second for first, second in pairs)
        return False

    def _witness(self, is_apart: bool) -> Witness | None:
        for make in (lambda: self._by_algebra(_GLANCE), self._by_simulation, lambda: self._by_algebra(1)):
            try:
                finder = make()
                witness = finder and find_witness(finder, self._work, self._ports)
            except BlockflowError as failure:
                self._note(failure)
                continue
            if witness or (isinstance(finder, ByAlgebra) and not is_apart):
                return witness
        return None

    def _by_algebra(self, share: float) -> Finder | None:
        if self._obstacle and not self._solutions and share < 1:
            return None
        transfers = self._transfers(share)
        is_long = sum(own.terms for pair in transfers for own in pair) > _GLANCE_TERMS
        return None if is_long and share < 1 else ByAlgebra(transfers, self._work)

    def _by_simulation(self) -> Finder:
        return BySimulation(self._work, self._budget.renewed(1 / 2))

    def _note(self, failure: BlockflowError) -> None:
        if failure.diagnostics[0].code is not Code.LIMIT:
            raise failure
        self._budget.spend()
        self._obstacle = self._obstacle or failure.diagnostics[0].message

    def _scope(self) -> str:
        domain = self._work.domain
        names = sorted(domain.names, key=natural_order)
        real, whole = [n for n in names if n not in domain.whole], [n for n in names if n in domain.whole]
        kinds = [f"all {kind}{listed(own)}" for kind, own in (("", real), ("whole ", whole)) if own]
        where = " at which both are defined" if domain.is_restricted else ""
        return f"proved for {', and '.join(kinds)}{where}" if kinds else "proved exactly"

    def _why_undecided(self, is_apart: bool) -> str:
        if is_apart:
            found = "the responses differ, but the first sample at which they do was not found"
            return f"{found}: {self._obstacle}" if self._obstacle else found
        if self._obstacle:
            return f"no difference was found, but {self._obstacle}"
        atoms = [text for atom in self._work.field.atoms[:20] if len(text := to_text(atom)) < 40]
        among = f" among {listed(atoms, _MOST_ATOMS_NAMED)}" if atoms else ""
        return f"no difference was found, but a proof needs an identity{among} that blockflow does not know"
