"""The Processing algorithms, one to a file, and the parameters that they share."""
