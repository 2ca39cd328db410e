"""Reading and writing layers and files, with no knowledge of surveys' heights or of bodies."""
