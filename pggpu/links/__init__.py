"""Links that a graph lacks: predicting and recommending them, and judging that."""
