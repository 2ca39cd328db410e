"""What the user can have done: edits of bodies, fits, imports and results. It has no widgets."""
