# A second-order filter that is only a first-order one, a sample late (problem 7).
y(n) = x(n-1) + x(n-2) + y(n-1)
