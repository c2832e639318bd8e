"""Learning on graphs: graphs from vectors, labels from a few labels, and clusters."""
