"""Classical learners that belong to no one economy."""
