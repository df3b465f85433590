"""The value of an expression within a scope, and the blocks that it adds."""
