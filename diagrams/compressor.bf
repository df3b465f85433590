# A compressor: above the threshold, the gain falls as the level rises. Nonlinear (section 2.1).
param threshold = 0.1, p = 0.999

level(n) = (1 - p) abs(x(n)) + p level(n-1)
g(n) = threshold/max(level(n), threshold)
y(n) = g(n) x(n)
