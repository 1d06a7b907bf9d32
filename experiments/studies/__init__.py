"""One script per study. See experiments/study.py for what a script must hold."""
