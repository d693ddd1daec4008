"""Reports: one HTML file that works offline, and the same tables in the terminal."""
