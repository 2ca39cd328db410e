"""Observed data, with the means to model them: `MagneticData` and `AemData`."""
