"""Images of a survey: gridding, filters, colours, and the observed, modelled and residual views."""
