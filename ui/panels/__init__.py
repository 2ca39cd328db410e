"""The tabs of the dock, and the widgets that they are made of."""
