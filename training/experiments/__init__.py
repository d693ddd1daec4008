"""What a user runs. `run`, `audit` and `reproduce` are the entrances; the other modules are their steps."""
