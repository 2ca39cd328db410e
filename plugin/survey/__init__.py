"""A survey layer as stations: their positions, heights and readings, and guesses about them."""
