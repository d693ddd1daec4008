"""Market institutions that several economies share."""
