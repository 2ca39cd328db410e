"""A model at work on a survey, a grid or a profile, and its fits.

The dock and the algorithms both come here, and know a run only by the interface in `run.py`.
"""
