"""What a fit may change: free bodies, their variables and their priors."""
