# A notch: two zeros at radius R and angle ±theta (section 3.4, Fig. 3.9).
param R = 0.9, theta = pi/4

y(n) = x(n) - 2R cos(theta) x(n-1) + R^2 x(n-2)
