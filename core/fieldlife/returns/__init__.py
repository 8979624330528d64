"""Forecasts of field returns, and the decisions that rest on them."""
