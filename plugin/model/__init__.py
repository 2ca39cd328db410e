"""The body layer: its rows, its edits, its file, its outlines, and the ground above its bodies."""
