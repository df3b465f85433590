"""A normal form for coefficients, in which identities among angles, exponentials and roots hold by rule.

Each rule is true at every point where the coefficients are defined. So a normal form of zero proves that a
coefficient is zero; any other proves nothing.
"""
