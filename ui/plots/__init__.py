"""The profile, the section and the EM system, drawn with matplotlib."""
