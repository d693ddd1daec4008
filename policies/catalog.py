"""Builds policies by name."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

from econ_env.catalog import entry_for
from econ_env.economy import Economy, Role
from econ_env.errors import InputError
from econ_env.registry import Registry, gather
from policies.basic import Default
from policies.linear import under_commitments
from policies.passive import passive_roles
from policies.policy import Policy

POLICIES = Registry(
    "policy",
    "econ_env.policies",
    {
        "default": "policies.basic:Default",
        "random": "policies.basic:Random",
        "constant": "policies.basic:Constant",
        "linear": "policies.linear:Linear",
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
        "gaussian": "policies.foreign.gaussian:Gaussian",
        "by_agent": "policies.by_agent:ByAgent",
        "standardized": "policies.standardized:Standardized",
        **gather("policies", "POLICIES"),
    },
)
DEFAULT_RULES: Mapping[str, Mapping[str, str]] = gather("policies", "DEFAULT_RULES")
NO_RULE = "There is no fixed rule for"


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


def rule_of(economy: Economy, role: str, passive: Collection[str] = ()) -> Policy:
    """The role's fixed rule, or the default action. A rule that solves the game takes account of `passive` roles."""
    rule = make(entry_for(economy, DEFAULT_RULES).get(role, "default"))
    return (rule._among_passive(economy, passive) if passive else None) or rule


def _rules_beside(economy: Economy, given: Mapping[str, Policy]) -> dict[str, Policy]:
    """The fixed rule of each role that is not `given`."""
    rules = {name: rule_of(economy, name) for name in economy.roles if name not in given}
    if all(type(rule)._among_passive is Policy._among_passive for rule in rules.values()):
        return rules  # none of them minds what the others do
    bound = under_commitments(economy, given)
    passive = [*passive_roles(economy, given, given), *bound._commitments]
    return {name: rule_of(bound, name, passive) for name in rules}


def missing_rules(economy: Economy, given: Mapping[str, Policy]) -> tuple[dict[str, Policy], dict[str, str]]:
    """The fixed rules that can play the roles that are not `given`; and for a role left without any, the reason."""
    rules, reasons = {}, {}
    for name, rule in _rules_beside(economy, given).items():
        role = economy.roles[name]
        if not (reason := rule.obstacle(economy, role)):  # which may solve the model
            rules[name] = rule
        elif not set(role.agents) <= given.keys():
            reasons[name] = reason
    return rules, reasons


def no_rule_sentences(reasons: Mapping[str, str]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        by_reason.setdefault(reason, []).append(name)
    return [f"{NO_RULE} {', '.join(roles)} here, since {reason}." for reason, roles in by_reason.items()]


def default_profile(economy: Economy, given: Mapping[str, Policy] | None = None) -> dict[str, Policy]:
    """`given`, with the economy's fixed rule for each other role, or the default action where it has none that fits."""
    given = dict(given or {})
    rules, reasons = missing_rules(economy, given)
    for sentence in no_rule_sentences(reasons):
        warnings.warn(f"{sentence} Agents with no other policy take the default action.", stacklevel=2)
    return dict.fromkeys(economy.roles, Default()) | rules | given


def fixed_rules(economy: Economy, role: Role) -> dict[str, Policy]:
    """Every named policy that needs no arguments and can play `role`."""
    types = {name: policy_type(name) for name in names()}
    ready = {n: t() for n, t in types.items() if not any(f.is_required() for f in t.model_fields.values())}
    return {name: policy for name, policy in ready.items() if not policy.obstacle(economy, role)}
