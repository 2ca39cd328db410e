"""Target lists: finding them in a survey, their rows, and a body fitted to each."""
