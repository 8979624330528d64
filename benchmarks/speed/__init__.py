"""Fieldlife beside its peers, on simulated data. Run it with `make benchmark`."""
