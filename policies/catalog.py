"""Builds policies by name."""

import warnings
from collections.abc import Mapping
from typing import Any

from econ_env.catalog import entry_for
from econ_env.economy import Economy, Role
from econ_env.errors import InputError
from econ_env.registry import Registry, gather
from policies.policy import Policy

POLICIES = Registry(
    "policy",
    "econ_env.policies",
    {
        "default": "policies.basic:Default",
        "random": "policies.basic:Random",
        "constant": "policies.basic:Constant",
        "mixture": "policies.mixture:Mixture",
        "independent": "policies.mixture:Independent",
        "correlated": "policies.mixture:Correlated",
        "solo": "policies.views.single_agent:EachAlone",
        "adjusted": "policies.adjusted:Adjusted",
        "revised": "policies.revised:Revised",
        "grid": "policies.grid:Grid",
        "uniform": "policies.uniform:Uniform",
        "tabular": "policies.tabular:Tabular",
        "mask_blind": "policies.basic:MaskBlind",
        "neural": "policies.neural:Neural",
        "in_form": "policies.foreign.action_form:InForm",
        "standardized": "policies.standardized:Standardized",
        **gather("policies", "POLICIES"),
    },
)
DEFAULT_RULES: Mapping[str, Mapping[str, str]] = gather("policies", "DEFAULT_RULES")


def names() -> list[str]:
    """The names of the built-in policies and of those that installed packages add.

    Returns
    -------
    list of str

    Examples
    --------
    >>> import policies
    >>> "taylor" in policies.names()
    True
    """
    return POLICIES.names()


def policy_type(name: str) -> type[Policy]:
    found = POLICIES.load(name)
    if not (isinstance(found, type) and issubclass(found, Policy)):
        raise InputError(f"{name!r} is not a subclass of policies.Policy.")
    return found


def make(name: str, /, **parameters: Any) -> Policy:
    """Build a policy by name.

    Parameters
    ----------
    name
        One of `names()`, or the `module:object` of a `Policy` subclass.
    **parameters
        Values for its fields.

    Returns
    -------
    Policy

    Examples
    --------
    >>> import policies
    >>> policies.make("constant", action=[0, 4])
    Constant(action=(0.0, 4.0))
    """
    return policy_type(name).parse(parameters, prefix=name)


def default_profile(economy: Economy, given: Mapping[str, Policy] | None = None) -> dict[str, Policy]:
    """`given`, with the economy's fixed rule for each other role, or the default action where it has none that fits."""
    rules, given = entry_for(economy, DEFAULT_RULES), dict(given or {})
    profile: dict[str, Policy] = {}
    unfit: dict[str, list[str]] = {}  # roles, by the reason
    for name, role in economy.roles.items():
        profile[name] = given[name] if name in given else make(rules.get(name, "default"))
        if name not in given and (reason := profile[name].obstacle(economy, role)):  # asking may solve the model
            profile[name] = make("default")
            unfit.setdefault(reason, []).append(name)
    for reason, roles in unfit.items():
        warnings.warn(
            f"There is no fixed rule for {', '.join(roles)} here, since {reason}. "
            "Agents with no other policy take the default action.",
            stacklevel=2,
        )
    return profile | given


def fixed_rules(economy: Economy, role: Role) -> dict[str, Policy]:
    """Every named policy that needs no arguments and can play `role`."""
    types = {name: policy_type(name) for name in names()}
    ready = {n: t() for n, t in types.items() if not any(f.is_required() for f in t.model_fields.values())}
    return {name: policy for name, policy in ready.items() if not policy.obstacle(economy, role)}
