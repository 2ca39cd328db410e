"""The target sheet: each body's pictures and texts, the layout that holds them, and its PDF."""
