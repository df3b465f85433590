# A first-order recursive filter whose impulse response is 0.9^n (equation 2.5).
y(n) = x(n) + 0.9 y(n-1)
