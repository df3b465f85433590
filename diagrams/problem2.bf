# The first difference: the simplest highpass filter (problem 2).
y(n) = x(n) - x(n-1)
