"""The exponential likelihood for any mix of rows, and what is solved from it."""
