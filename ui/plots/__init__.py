"""The matplotlib figures: the profile, with its axes and gestures, and the channels' maps."""
