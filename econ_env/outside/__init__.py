"""The opposite adapter: anybody's PettingZoo environment as a batched economy."""
