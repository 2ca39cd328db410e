"""First guesses at what a survey's fields mean, from their names and their values."""
