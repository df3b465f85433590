# Direct form I: the input and the output each have a delay line (Fig. 2.1a).
param a0 = 1, a1 = 2, a2 = 1, b1 = -0.5, b2 = 0.3, b3 = -0.1

y(n) = a0 x(n) + a1 x(n-1) + a2 x(n-2)
     - b1 y(n-1) - b2 y(n-2) - b3 y(n-3)
