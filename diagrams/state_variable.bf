# Chamberlin's state-variable filter: two integrators in a loop give lowpass, bandpass and highpass.
param f = 1000, Q = 2, fs = 44100
k = 2 sin(pi f/fs)
q = 1/Q

high = x - y[n-1] - q band[n-1]
band = k high + band[n-1]
y = k band + y[n-1]
