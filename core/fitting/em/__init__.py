"""What fits to airborne EM data need besides: their cover, noise, units and background."""
