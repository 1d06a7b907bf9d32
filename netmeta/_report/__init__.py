"""What a command found, in words, tables and pages."""
