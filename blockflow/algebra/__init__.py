"""Exact transfer functions, and proofs that two diagrams have the same one."""

from blockflow.algebra.derive import transfer_function, transfer_functions, transfers_between
from blockflow.algebra.expansion import multiplied_out
from blockflow.algebra.factored import Factor
from blockflow.algebra.instant import solve_delay_free
from blockflow.algebra.proofs.equivalence import equivalent
from blockflow.algebra.proofs.verdict import Outcome, Verdict
from blockflow.algebra.symbolic.identities import is_zero, simplify
from blockflow.algebra.transfer import TransferFunction

__all__ = [
    "Factor",
    "Outcome",
    "TransferFunction",
    "Verdict",
    "equivalent",
    "is_zero",
    "multiplied_out",
    "simplify",
    "solve_delay_free",
    "transfer_function",
    "transfer_functions",
    "transfers_between",
]
