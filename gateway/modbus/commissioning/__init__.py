"""What the command line does on a bus of its own."""
