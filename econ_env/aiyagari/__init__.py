"""Many small savers, and the interest rate that they make together (Aiyagari 1994)."""

ECONOMIES = {"aiyagari-v0": "econ_env.aiyagari.economy:Aiyagari"}
