"""The workbench. Only its frame lies here: the toolbar, its assembly, tasks, notices, widgets."""
