"""Ways to search a graph: by levels, by a heap, by buckets, and from both ends of a path."""
