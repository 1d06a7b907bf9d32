"""Agents beside theory."""
