"""Readers of survey line data, and detection of their coordinate and time columns."""
