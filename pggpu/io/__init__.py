"""Graph files: one module for each format, and the text handling that they share."""
