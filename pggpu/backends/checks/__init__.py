"""What `pggpu doctor` runs. A family's module calls its primitives so as to reach every kernel."""
