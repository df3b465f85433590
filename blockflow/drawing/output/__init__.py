"""One finished picture as SVG, PNG, TikZ and DOT."""
