"""Files in and out: audio, tables, coefficients and C."""
