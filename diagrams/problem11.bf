# Fig. 2.1a with its two halves interchanged, before their delay lines are shared (problem 11).
param a0 = 1, a1 = 2, a2 = 1, b1 = -0.5, b2 = 0.3, b3 = -0.1

w(n) = x(n) - b1 w(n-1) - b2 w(n-2) - b3 w(n-3)
v(n) = w(n)
y(n) = a0 v(n) + a1 v(n-1) + a2 v(n-2)
