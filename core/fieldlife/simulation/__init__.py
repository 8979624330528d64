"""Seeded studies that run in chunks: simulations and bootstraps."""
