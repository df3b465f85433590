# The one-zero filter as a volume control beside a two-point sum (Fig. 3.2).
param a0 = 1, a1 = 0.5

y(n) = (a0 - a1) x(n) + a1 [x(n) + x(n-1)]
