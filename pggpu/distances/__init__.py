"""Who reaches whom, and how far: exact searches, and sketches where those would take too long."""
