"""The sizes past which a source is refused."""

from blockflow.diagnostics import BlockflowError, Code, Diagnostic, Place

MOST_SOURCE_BYTES = 4 * 2**20
MOST_BLOCKS = 500_000
MOST_ITERATIONS = 500_000
MOST_NESTING = 100
LONGEST_DELAY = 10**9
MOST_ERRORS = 50


class PastLimit(BlockflowError):
    """A limit that ends the whole reading, where another error spoils only its own statement."""


def past_limit(message: str, place: Place | None, help: str | None = None) -> PastLimit:
    return PastLimit(Diagnostic(Code.LIMIT, message, place, help))
