"""The compiled likelihood and the two halves of the sampler."""
