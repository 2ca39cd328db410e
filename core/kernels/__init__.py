"""Array kernels in a body's own frame. They take finite stations, shaped (3, n), unchecked."""
