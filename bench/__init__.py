"""Speed and accuracy against peers. Run `python -m bench --help`."""
