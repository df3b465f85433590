# Tremolo: a gain that swells f times a second. Linear, but time-varying (section 2.1).
param f = 4, fs = 44100

g(n) = 1 + cos(2 pi f n/fs)
y(n) = g(n) x(n)
