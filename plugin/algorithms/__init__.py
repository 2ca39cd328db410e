"""The Processing algorithms, one to a file. They read parameters, and leave the work to `runs`."""
