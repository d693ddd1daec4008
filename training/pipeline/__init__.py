"""The steps that experiments share: planning, one seed, across seeds, publishing."""
