"""The run folder: claiming it, its files and their formats, and resuming."""
