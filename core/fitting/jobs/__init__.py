"""The jobs that users ask for: a fit, a click on an anomaly, and a list of targets."""
