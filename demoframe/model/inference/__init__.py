"""One fit: the sampler, with what is known of this model's posterior. Nothing here warns."""
