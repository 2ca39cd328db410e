"""Readers of the grid formats that GDAL cannot read, or reads wrongly."""
