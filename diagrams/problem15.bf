# The allpass filter: two combs whose coefficients mirror each other (problem 15).
param g = 0.7, M = 8

v(n) = x(n) - g v(n-M)
y(n) = g v(n) + v(n-M)
