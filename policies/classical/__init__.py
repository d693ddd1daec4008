"""Classical learners that belong to no one economy."""

POLICIES = {
    "roth_erev": "policies.classical.roth_erev:RothErev",
    "q_learning": "policies.classical.q_learning:QLearning",
}
