# Direct form II: the same filter with one shared delay line (Fig. 2.1b).
param a0 = 1, a1 = 2, a2 = 1, b1 = -0.5, b2 = 0.3, b3 = -0.1

w(n) = x(n) - b1 w(n-1) - b2 w(n-2) - b3 w(n-3)
y(n) = a0 w(n) + a1 w(n-1) + a2 w(n-2)
