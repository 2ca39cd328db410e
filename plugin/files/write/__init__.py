"""Writes vector files, GeoTIFFs and DXF drawings, replacing a file only once it is complete."""
