# A two-band equaliser, which is a plain delay when its two gains are 1 (problem 13).
param bass = 1, treble = 0.5

low(n) = 0.25 (x(n) + 2 x(n-1) + x(n-2))
high(n) = x(n-1) - low(n)
y(n) = bass low(n) + treble high(n)
