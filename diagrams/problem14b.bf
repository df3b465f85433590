# The feedback comb: M poles, evenly spaced around a circle (problem 14).
param b0 = 1, b1 = 0.8, M = 8

y(n) = b0 x(n) + b1 y(n-M)
