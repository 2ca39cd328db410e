"""The profile's matplotlib figure, its axes and the gestures on it."""
