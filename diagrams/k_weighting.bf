# K-weighting for loudness at 48 kHz: a high shelf, then a highpass (ITU-R BS.1770).
use filters
fs = 48000

y = x -> biquad(1.53512485958697, -2.69169618940638, 1.19839281085285, -1.69065929318241, 0.73248077421585)
      -> biquad(1, -2, 1, -1.99004745483398, 0.99007225036621)
