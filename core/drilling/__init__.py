"""Straight drill holes: what a fit's samples say that one will meet, and where to put one."""
