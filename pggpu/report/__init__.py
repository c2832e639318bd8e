"""One self-contained HTML page about a graph, for `pggpu report`."""
