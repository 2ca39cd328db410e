"""Keeps the QGIS project in step with the session: its stored state, files and derived layers."""
