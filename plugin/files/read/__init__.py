"""Reads features and raster cells from layers, in a form that background tasks can use."""
