"""A netmeta model as a Mesa model."""
