"""RLlib's PPO, fed whole batches of worlds as arrays."""
