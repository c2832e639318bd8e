"""An index of sets that answers a few queries in time that does not follow its size."""
