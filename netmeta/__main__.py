"""``python -m netmeta``."""

from netmeta._cli import main

main()
