# The feedforward comb: M zeros, evenly spaced around a circle (problem 14).
param a0 = 1, a1 = 1, M = 8

y(n) = a0 x(n) + a1 x(n-M)
