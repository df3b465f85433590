"""What `tf` and `equiv` share."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import click

from blockflow.algebra.budget import DEFAULT_TIMEOUT
from blockflow.cli.options import Command

_OPTIONS = [
    click.option("--steps", is_flag=True, help="Show the derivation."),
    click.option("--latex", is_flag=True, help="Write the mathematics as LaTeX."),
    click.option("--solve-loops", is_flag=True, help="Solve delay-free loops that have a unique solution."),
    click.option(
        "--timeout",
        type=float,
        default=DEFAULT_TIMEOUT,
        metavar="S",
        help="Stop after S seconds (60 unless given).",
    ),
]


def algebra_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@contextmanager
def interruptible() -> Iterator[None]:
    """Let Ctrl-C end the process at once: Python's own handler would wait for FLINT to return."""
    is_python_handler = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_python_handler or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
