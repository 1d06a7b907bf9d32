"""Patches, the layers that link them, and the generators of both."""
