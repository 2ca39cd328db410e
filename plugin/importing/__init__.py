"""Converts contractors' line data to point layers, and their grids to GeoTIFFs."""
