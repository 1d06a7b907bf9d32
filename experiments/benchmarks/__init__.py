"""netmeta beside its peers. Run it with ``python -m experiments.benchmarks``."""
