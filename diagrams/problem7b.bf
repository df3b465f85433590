# The first-order filter behind problem7a.bf (problem 7).
y(n) = x(n) + x(n-1) + y(n-1)
