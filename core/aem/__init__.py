"""Airborne EM: spheres under a thin conductive sheet. Axes are x forward, y left and z up."""
