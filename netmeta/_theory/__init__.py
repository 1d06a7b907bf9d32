"""From a model to predictions."""
