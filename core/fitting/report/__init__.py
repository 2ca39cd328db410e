"""What a fit returns: bodies, intervals, misfits and warnings."""
