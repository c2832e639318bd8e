"""Text: scanning, printing, hashing and numbering strings."""
