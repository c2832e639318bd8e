"""The parts that a graph falls into."""
