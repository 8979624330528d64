"""Reliability curves that assume no distribution."""
