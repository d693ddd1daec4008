"""Short-lived savers who must learn the chance of a good return (Sinitskaya 2014, chapter 3)."""

ECONOMIES = {"beliefs-v0": "econ_env.beliefs.economy:Beliefs"}
