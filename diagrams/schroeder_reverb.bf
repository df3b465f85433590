# A Schroeder reverberator for 44.1 kHz: four combs side by side, then two allpasses. It rings for about 1.5 s.
use filters
param fs = 44100

block comb(g, M): x -> y { y = z^-M (x + g y) }

s = (x -> comb(0.87, 1309)) + (x -> comb(0.84, 1637)) + (x -> comb(0.83, 1811)) + (x -> comb(0.82, 1931))
y = s -> 0.25 -> allpass(0.7, 223) -> allpass(0.7, 73)
