"""PSRO with self-play among its oracles (McAleer et al. 2022), which is what `solve` runs."""
