"""Best responses: the oracle protocol, the searches, and the one pipeline that runs them."""
