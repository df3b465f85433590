"""The same filter in another structure."""

from blockflow.structures.converting import FORMS, Conversion, conversion, convert

__all__ = ["FORMS", "Conversion", "conversion", "convert"]
