"""Where a search begins: windows of stations, simple sources, strikes and restarts."""
