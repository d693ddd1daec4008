"""Copies the saved policies that a scenario names into its run folder, so that the folder stands alone."""

from pathlib import Path
from typing import Any

from policies import storage
from policies.policy import Policy
from training.scenarios.policy_specs import is_file
from training.storage.naming import digest_of


def with_copies(value: Any, inputs: dict[str, bytes]) -> Any:
    """`value`, with each saved policy renamed to a copy inside the run folder, which `inputs` gains."""
    if isinstance(value, dict):
        return {key: with_copies(entry, inputs) for key, entry in value.items()}
    if isinstance(value, list):
        return [with_copies(entry, inputs) for entry in value]
    if isinstance(value, Policy) or (isinstance(value, str) and is_file(value) and Path(value).is_file()):
        content = storage.to_bytes(value) if isinstance(value, Policy) else Path(value).read_bytes()
        value = f"policies/inputs/{digest_of(content)}.safetensors"
        inputs[value] = content
    return value
