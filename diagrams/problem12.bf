# The complex resonator: a single pole at R exp(j theta) (problem 12).
param R = 0.9, theta = pi/4

y(n) = x(n) + R exp(j theta) y(n-1)
