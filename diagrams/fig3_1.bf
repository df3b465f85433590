# The one-zero filter (Fig. 3.1).
param a0 = 1, a1 = 0.5

y(n) = a0 x(n) + a1 x(n-1)
