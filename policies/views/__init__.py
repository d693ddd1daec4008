"""An economy as some of its players see it, with everyone else playing on inside."""
