"""Channels as contractors deliver them: their names, units and axes, and checks of those."""
