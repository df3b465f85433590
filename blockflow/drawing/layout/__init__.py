"""Where the parts of a circuit go: familiar forms by rule, others by search, dense ones by Graphviz."""
