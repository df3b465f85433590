# A plucked string (Karplus-Strong): a delay line with a gentle lowpass in its loop. The pitch is fs/(M + 1/2).
param M = 100, g = 0.996

v = y[n-M]
y = x + g/2*(v + v[n-1])
