# The two-pole filter (Fig. 3.6).
param a0 = 1, b1 = -1.2, b2 = 0.81

y(n) = a0 x(n) - b1 y(n-1) - b2 y(n-2)
