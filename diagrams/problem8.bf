# A notch for 60 Hz hum: two zeros on the unit circle (problem 8).
param f = 60, fs = 40000

y(n) = x(n) - 2 cos(2 pi f/fs) x(n-1) + x(n-2)
