"""QGIS without widgets: layers to arrays and back, the local frame, and Processing."""
