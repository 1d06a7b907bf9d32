"""The compiled loops. They see flat arrays and know no ecology."""
