"""What is drawn on the map canvas, and the tools that work on it."""
