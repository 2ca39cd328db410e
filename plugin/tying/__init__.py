"""Tying a local grid to the world: its known points, the tie, and the copies that it places."""
