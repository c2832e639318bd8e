"""Steps that several families share, and methods too long for their family's file."""
