# The two-zero filter (Fig. 3.8).
param a0 = 1, a1 = -1.2, a2 = 0.81

y(n) = a0 x(n) + a1 x(n-1) + a2 x(n-2)
