"""Run a model over many settings, on one computer or on many."""
