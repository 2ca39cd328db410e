"""The target report: its dialog, what it says of each body, its figures, layout and PDF."""
