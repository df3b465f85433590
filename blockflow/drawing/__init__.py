"""Pictures of diagrams: diagram → circuit → sketch on a grid → picture → SVG, PNG, TikZ or DOT."""

from blockflow.drawing.drawing import Drawing, draw

__all__ = ["Drawing", "draw"]
