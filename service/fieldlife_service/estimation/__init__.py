"""Fits, existence and jackknives."""
