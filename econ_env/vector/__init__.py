"""Many worlds of an economy, behind the interface that MARL libraries expect."""
