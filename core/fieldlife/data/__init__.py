"""The table of observations, and the kinds of dataset that become it."""
