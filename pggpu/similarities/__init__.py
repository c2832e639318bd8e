"""All that compares sets: measures, scores, searches, top pairs and clustering."""
