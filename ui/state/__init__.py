"""What the workbench holds: the survey, the model and the project. No widget belongs here."""
