# A resonator: two poles at radius R and angle ±theta (section 3.3, Fig. 3.7).
param R = 0.9, theta = pi/4

y(n) = x(n) + 2R cos(theta) y(n-1) - R^2 y(n-2)
