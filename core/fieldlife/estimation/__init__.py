"""Fits, their existence, their limits and the jackknife."""
