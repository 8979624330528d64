"""From a table and a mapping to a dataset. Where the mapping leaves the cells in doubt, this asks."""
