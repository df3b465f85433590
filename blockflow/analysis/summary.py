"""All that `analyze` finds out about a filter, as text and as JSON."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from blockflow.algebra import TransferFunction, transfer_function
from blockflow.algebra.roots import Root, Side
from blockflow.analysis.conditions import NEVER, judge
from blockflow.analysis.equation import MOST_TERMS, Equation, degrees_of, difference_equation, gain_formula
from blockflow.analysis.factored import Factored
from blockflow.analysis.frequencies import Frequencies, GivenFrequencies, sample_rate
from blockflow.analysis.layout import columns, decibels, figure
from blockflow.analysis.listing import Listing, listings_of
from blockflow.analysis.peak import Peak, peak_of
from blockflow.analysis.properties import Property, properties_of
from blockflow.analysis.response import FrequencyResponse, response_of
from blockflow.analysis.stability import Stability
from blockflow.diagnostics import Diagnostic, listed
from blockflow.diagram.diagram import Diagram
from blockflow.diagram.length import Length

_MOST_LINES = 40
_MEANINGS = {
    Stability.STABLE: "stable",
    Stability.MARGINAL: "marginal: simple poles on the unit circle",
    Stability.UNSTABLE: "unstable",
    Stability.UNDECIDED: "undecided: some poles could not be placed relative to the unit circle",
}


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What holds for a filter. With `parameters` that have no value, it is what holds for all values."""

    #: Of the reduced H(z). It is a formula with a delay such as z^-M, and None where it is not known.
    order: int | str | None
    #: None where it depends on the parameters; `stability_condition` may then say how.
    stability: Stability | None
    stability_condition: str | None
    properties: tuple[Property, ...]
    #: The properties that were neither proved nor refuted.
    undecided: tuple[Property, ...]
    #: |H| at 0 Hz and at half the sample rate: numbers, or formulas in the parameters.
    dc_gain: float | str | None
    nyquist_gain: float | str | None
    peak: Peak | None
    response: FrequencyResponse | None
    sample_rate: float | None
    parameters: tuple[str, ...]
    diagnostics: tuple[Diagnostic, ...]
    _equation: Equation | None = field(kw_only=True)
    _roots: dict[str, Listing] = field(kw_only=True)

    @property
    def difference_equation(self) -> str | None:
        """The direct form of the reduced H(z), exactly, as source text. None if it is very long."""
        return self._equation.exact() if self._equation else None

    @property
    def zeros(self) -> tuple[Root, ...] | None:
        """The zeros, with those at the origin. None if they are too many or depend on parameters."""
        return self._roots["zeros"].complete

    @property
    def poles(self) -> tuple[Root, ...] | None:
        """The poles of H(z), as for `zeros`."""
        return self._roots["poles"].complete

    @property
    def cancelled(self) -> tuple[Root, ...] | None:
        """The poles that the diagram has and its H(z) lacks, but for those at the origin."""
        return self._roots["cancelled"].complete

    def to_json(self) -> dict[str, object]:
        lists = {"zeros": self.zeros, "poles": self.poles, "cancelled": self.cancelled}
        return {
            "order": self.order,
            "difference_equation": self.difference_equation,
            "stability": self.stability,
            "stability_condition": self.stability_condition,
            **{name: None if own is None else list(map(self._root_json, own)) for name, own in lists.items()},
            "unlisted": {name: list(own.others) for name, own in self._roots.items() if own.others},
            "properties": list(self.properties),
            "undecided": list(self.undecided),
            "dc_gain": self.dc_gain,
            "nyquist_gain": self.nyquist_gain,
            "peak": self.peak._asdict() if self.peak else None,
            "response": self.response.to_json() if self.response else [],
            "sample_rate": self.sample_rate,
            "parameters": list(self.parameters),
        }

    def __str__(self) -> str:
        sections = {
            "order": ["not known" if self.order is None else str(self.order)],
            "equation": str(self._equation or f"not shown: it has more than {MOST_TERMS} terms").split("\n"),
            "stability": [self._stability_text()],
            "properties": self._property_lines(),
            **{name: self._root_lines(own) for name, own in self._roots.items()},
            "gain": self._gain_lines(),
            "no value": [listed(self.parameters)] * bool(self.parameters),
        }
        rows = [[title * (k == 0), line] for title, lines in sections.items() for k, line in enumerate(lines)]
        return "\n".join([*columns(rows), *(["", str(self.response)] if self.response else [])])

    __repr__ = __str__

    def _stability_text(self) -> str:
        if self.stability:
            return _MEANINGS[self.stability]
        if self.stability_condition == NEVER:
            return "not stable for any values"
        if self.stability_condition:
            return f"stable if and only if {self.stability_condition}"
        return "depends on the values of the parameters"

    def _property_lines(self) -> list[str]:
        doubt = "not decided without values" if self.parameters else "undecided"
        doubts = [f"{doubt}: {', '.join(self.undecided)}"] * bool(self.undecided)
        return [", ".join(self.properties)] * bool(self.properties) + doubts or ["none"]

    def _root_json(self, root: Root) -> dict[str, object]:
        rate = self.sample_rate or 1
        return {
            "re": root.value.real,
            "im": root.value.imag,
            "multiplicity": root.multiplicity,
            "side": root.side,
            "radius": 1.0 if root.side is Side.ON else abs(root.value),
            "frequency": root.cycles * rate,
            "bandwidth": abs(root.log_radius) / math.pi * rate,
        }

    def _root_lines(self, own: Listing) -> list[str]:
        pairs = {(root.value.conjugate(), root.multiplicity) for root in own.found if root.value.imag}
        is_paired = [(root.value, root.multiplicity) in pairs for root in own.found]
        shown = [
            (r, both) for r, both in zip(own.found, is_paired, strict=True) if not both or r.value.imag > 0
        ]
        left_out = sum((1 + both) * root.multiplicity for root, both in shown[_MOST_LINES:])
        lines = columns([self._root_cells(*entry) for entry in shown[:_MOST_LINES]])
        return [*lines, *[f"and {left_out:,} more, which --json lists"] * bool(left_out), *own.others]

    def _root_cells(self, root: Root, is_paired: bool) -> list[str]:
        value, rate = root.value, self.sample_rate or 1
        sign = "±" if is_paired else "+" if value.imag > 0 else "-"
        place = figure(value.real) + f" {sign} {figure(abs(value.imag))}j" * bool(value.imag)
        cells = [place + f" ×{root.multiplicity}" * (root.multiplicity > 1)]
        if value.imag or figure(abs(value)) == "1":
            cells.append(_radius_text(root))
        if value.imag:
            cells.append(f"at {self._frequency_text(root.cycles * rate)}")
        if value.imag and root.log_radius:
            cells.append(f"bandwidth {self._frequency_text(abs(root.log_radius) / math.pi * rate)}")
        return cells

    def _gain_lines(self) -> list[str]:
        places = [(self.dc_gain, "at 0 Hz"), (self.nyquist_gain, "at fs/2")]
        if self.peak:
            gain, frequency = self.peak
            where = "a pole on the circle" if math.isnan(frequency) else self._frequency_text(frequency)
            places.append((gain, f"at the peak, {where}"))
        rows = [
            [gain, where] if isinstance(gain, str) else [figure(gain), f"{decibels(gain)} dB", where]
            for gain, where in places
            if gain is not None
        ]
        unsearched = not self.peak and not self.parameters
        return columns(rows) + ["the response is too fine to search for its peak"] * unsearched

    def _frequency_text(self, frequency: float) -> str:
        return f"{figure(frequency)} Hz" if self.sample_rate or not frequency else f"{figure(frequency)} fs"


def analyze(
    diagram: Diagram,
    at: GivenFrequencies | None = None,
    *,
    input: str | None = None,
    output: str | None = None,
) -> Analysis:
    """Find the order, zeros, poles, stability, properties and gains, and the response `at` some frequencies.

    Parameters take their defaults. Roots are certified in ball arithmetic, and stability and the properties
    are decided exactly or reported as undecided. The peak is the result of a search.

    >>> import blockflow as bf
    >>> bf.analyze(bf.parse("y = x + 1.00000000000000000001 y[n-1]")).stability.value
    'unstable'
    >>> bf.analyze(bf.parse("y = a0 x - b1 y[n-1]")).stability_condition
    '|b1| < 1'
    """
    diagram = diagram.with_defaults()
    rate = sample_rate(diagram)
    frequencies = None if at is None else Frequencies.of(at, diagram.with_values())
    transfer = transfer_function(diagram, input, output)
    parameters = tuple(transfer.parameters) if diagram.missing_values else ()
    factored = None if parameters else Factored.of(transfer)
    peak = peak_of(factored) if factored else None
    gains: list[float | str | None] = (
        factored.magnitude(Frequencies(np.array([0, 0.5]))).tolist()
        if factored
        else [gain_formula(transfer, z) for z in (1, -1)]
    )
    findings = properties_of(transfer)
    stability, condition = judge(transfer.denominator)
    if not transfer.is_reduced and stability is not Stability.STABLE:
        # The pole to blame may be one that should have been cancelled.
        stability, condition = Stability.UNDECIDED, None
    response = response_of(factored, frequencies, rate) if factored and frequencies else None
    return Analysis(
        order=_order_of(transfer),
        stability=stability,
        stability_condition=condition,
        properties=tuple(name for name, holds in findings.items() if holds),
        undecided=tuple(name for name, holds in findings.items() if holds is None),
        dc_gain=gains[0],
        nyquist_gain=gains[1],
        peak=peak._replace(frequency=peak.frequency * (rate or 1)) if peak else None,
        response=response,
        sample_rate=rate,
        parameters=parameters,
        diagnostics=(*transfer.diagnostics, *(response.diagnostics if response else ())),
        _equation=difference_equation(transfer),
        _roots=listings_of(transfer),
    )


def _order_of(transfer: TransferFunction) -> int | str | None:
    order = degrees_of(transfer).order
    if order is None or transfer.shared_roots is None:
        return None
    order -= Length.of(transfer.shared_roots)
    return order.samples if order.is_fixed else str(order)


def _radius_text(root: Root) -> str:
    if not root.log_radius:
        hair = {Side.ON: "on", Side.UNDECIDED: "on or too near"}.get(root.side, f"a hair {root.side}")
        return f"{hair} the unit circle"
    if figure(abs(root.value)) != "1":
        return f"radius {figure(abs(root.value))}"
    return f"radius 1 {'+' if root.log_radius > 0 else '-'} {abs(math.expm1(root.log_radius)):.3g}"
