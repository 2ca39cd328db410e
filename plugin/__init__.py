"""QGIS without widgets: layers become arrays for the core, and its results become layers.

Only what every folder needs lies here: CRSs and frames, messages, resources and the differences
between versions of QGIS; and above them all, the provider and the example.
"""
