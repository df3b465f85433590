# A Schroeder reverberator: four combs side by side, then two allpasses. T is the decay time in seconds.
use filters
param T = 1.5, fs = 44100

block comb(M): x -> y {
    g = 10^(-3M/(T fs))
    y = z^-M (x + g y)
}

s = (x -> comb(1309)) + (x -> comb(1637)) + (x -> comb(1811)) + (x -> comb(1931))
y = s -> 0.25 -> allpass(0.7, 223) -> allpass(0.7, 73)
