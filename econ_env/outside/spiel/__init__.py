"""OpenSpiel's games as economies."""
