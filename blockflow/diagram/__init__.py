"""The model: a graph of blocks, their exact coefficients, and what can be read from its shape."""
