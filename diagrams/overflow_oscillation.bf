# A stable two-pole filter that rings for ever in fixed point with --overflow wrap, and dies with saturate.
y(n) = x(n) + 0.875 y(n-1) - 0.75 y(n-2)
