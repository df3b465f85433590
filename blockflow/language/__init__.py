"""Text to `Diagram` and back."""

from blockflow.language.bundled import examples
from blockflow.language.limits import MOST_SOURCE_BYTES
from blockflow.language.reading import (
    load,
    load_each,
    load_together,
    parse,
    parse_coefficient,
    require_diagram,
)
from blockflow.language.sources import SourceFile, decoded_source, read_source, text_source
from blockflow.language.summary import check
from blockflow.language.writer import dumps

__all__ = [
    "MOST_SOURCE_BYTES",
    "SourceFile",
    "check",
    "decoded_source",
    "dumps",
    "examples",
    "load",
    "load_each",
    "load_together",
    "parse",
    "parse_coefficient",
    "read_source",
    "require_diagram",
    "text_source",
]
