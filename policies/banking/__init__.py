"""The decision rules of Sinitskaya (2014, chapter 4), for `banking-v0`."""

POLICIES = {
    "banking_adp": "policies.banking.adp:BankingADP",
    "no_qe": "policies.banking.rules:NoQE",
    "qe1": "policies.banking.rules:QE1",
    "qe2": "policies.banking.rules:QE2",
    "transfer_rule": "policies.banking.rules:TransferRule",
}
DEFAULT_RULES = {
    "banking-v0": {
        **dict.fromkeys(("household", "consumer_firm", "capital_firm", "bank"), "banking_adp"),
        "central_bank": "no_qe",
        "government": "transfer_rule",
    }
}
