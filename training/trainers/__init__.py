"""What a trainer is, how to find one by name, and the built-in PPO."""
