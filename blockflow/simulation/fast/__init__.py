"""Fast mode: the same system, regrouped.

Short linear loops become block state space (`differences`, `grouping`, `matrices`, `state_space`), and long
tap lines go through the FFT (`phases`, `convolution`). All else runs as in strict mode, but with subnormals
flushed.
"""
