# A recursive highpass filter that removes a bias; run it with --zero-phase (problem 10).
param R = 0.95

y(n) = x(n) - x(n-1) + R y(n-1)
