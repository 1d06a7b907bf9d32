"""From a model to stochastic runs."""
