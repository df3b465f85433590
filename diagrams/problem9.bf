# The integrator: one pole on the unit circle (problem 9).
y(n) = x(n) + y(n-1)
