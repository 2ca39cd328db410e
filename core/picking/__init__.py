"""Anomalies worth a look, ranked over a whole survey by their contrast with their surroundings."""
