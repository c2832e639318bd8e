"""Deduplicating a corpus: signatures bring candidates, and a second pass verifies them."""
