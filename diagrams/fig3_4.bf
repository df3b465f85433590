# The one-pole filter (Fig. 3.4).
param a0 = 1, b1 = -0.9

y(n) = a0 x(n) - b1 y(n-1)
