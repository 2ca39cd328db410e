"""Fitting bodies to survey data."""
