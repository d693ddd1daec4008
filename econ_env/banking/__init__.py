"""An economy with banks, credit, government bonds and quantitative easing (Sinitskaya 2014, chapter 4)."""

ECONOMIES = {"banking-v0": "econ_env.banking.economy:Banking"}
