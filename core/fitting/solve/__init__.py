"""The posterior, the optimiser, the evidence, the sampler, and the search that uses them."""
