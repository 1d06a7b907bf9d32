"""Estimate a model's parameters from surveys."""
