"""What EM data show without a fit of bodies: their overburden, noise, decay and unit."""
