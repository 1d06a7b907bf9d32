"""The numerical levels of theory, and the solver that they share."""
