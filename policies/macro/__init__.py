"""Fixed rules for `macro-v0`."""

POLICIES = {
    "household_rule": "policies.macro.rules:HouseholdRule",
    "firm_rule": "policies.macro.rules:FirmRule",
    "taylor": "policies.macro.rules:Taylor",
    "government_rule": "policies.macro.rules:GovernmentRule",
}
DEFAULT_RULES = {
    "macro-v0": {
        "household": "household_rule",
        "firm": "firm_rule",
        "central_bank": "taylor",
        "government": "government_rule",
    }
}
