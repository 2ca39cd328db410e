"""Grids of survey data: gridding, and the filters that interpreters look through."""
