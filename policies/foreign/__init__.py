"""Policies made elsewhere: functions, torch modules and Stable-Baselines3 models. Torch loads only when it is used."""

POLICIES = {"function": "policies.foreign.function:FromFunction", "module": "policies.foreign.module:FromModule"}
