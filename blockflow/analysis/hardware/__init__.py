"""What sets two structures of one filter apart: timing, scaling, noise and rounded coefficients."""
