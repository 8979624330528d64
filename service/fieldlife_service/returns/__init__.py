"""Forecasts of field returns."""
