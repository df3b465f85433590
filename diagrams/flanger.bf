# A flanger: a comb whose delay sweeps between 0 and 2 depth samples, at most 512 (problem 14).
param depth = 100, f = 0.25, fs = 44100

d(n) = depth*(1 - cos(2 pi f n/fs))
y(n) = 0.5 (x(n) + delay(x(n), d(n), 512))
