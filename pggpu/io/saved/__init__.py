"""pggpu's own format, for graphs and sketches."""

from pggpu.io.saved.files import MAGIC, load, read, save, write

__all__ = ["MAGIC", "load", "read", "save", "write"]
