"""Compiling a netlist to machine code that gives the interpreter's bits.

A stream is cut into blocks of a few hundred samples. The `plan` cuts the netlist into `stages`, each a small
function that computes a few signals for one block, and they pass signals on in the lines of `memory`.
Coefficients and addresses are in a table beside each function, so stages that look alike share their code.
"""
