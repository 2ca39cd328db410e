"""Data terms: each is one data set with its own noise model."""
