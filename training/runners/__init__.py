"""Where jobs run, what they cost, and the progress bars."""
