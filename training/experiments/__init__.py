"""What a user runs, a module each."""
