"""Readers of survey files, grids and the text that people type."""
