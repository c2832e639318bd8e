"""Other programs' graph formats, one module each."""
