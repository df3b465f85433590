# The simplest lowpass filter: the sum of two neighbouring samples (Fig. 1.2).
y(n) = x(n) + x(n-1)
