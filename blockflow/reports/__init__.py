"""Results for the eye: plots, and the comparison table and page."""
