"""Methods too long for their family's file. Each has a kernel file of its own name."""
