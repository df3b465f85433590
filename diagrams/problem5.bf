# The simplest bandpass filter: nulls at 0 Hz and at half the sample rate (problem 5).
param a = 0.5

y(n) = a x(n) - a x(n-2)
