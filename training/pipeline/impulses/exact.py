"""The equilibrium's response to a shock, where the economy knows it for the game that a run played."""

import warnings

import numpy as np

from econ_env.catalog import entry_for
from econ_env.economy import Array, Economy
from policies.catalog import DEFAULT_RULES, policy_type
from policies.profiles import Profile, seating
from policies.shocks import Shock
from training.pipeline.impulses.replay import Replay
from training.storage.saved_run import SavedRun

ROUNDING = 1e-12  # a response under this share of the largest is 0


def _passive_roles(run: SavedRun, economy: Economy, profile: Profile) -> list[str] | None:
    """The roles that were given their default action. None if some player is held to a policy of no equilibrium."""
    held, rules = run.scenario.held, entry_for(economy, DEFAULT_RULES)
    given = [name for name in economy.roles if name in held or run.results["command"] == "simulate"]
    passive = list(filter(Replay(economy, profile).keeps_to_default, given)) if given else []
    for player, policy in seating(economy, profile):
        by_rule = player.role in rules and isinstance(policy, policy_type(rules[player.role]))
        if {player.name, player.role} & held.keys() and player.role not in passive and not by_rule:
            warnings.warn(
                f"The exact response is left out: {player.name} is held to a policy of its own.", stacklevel=4
            )
            return None
    return passive if len(passive) < len(economy.roles) else []  # with nobody left to act, there is no game


def _add_up(economy: Economy, shock: Shock, held: list[str]) -> bool:
    """Whether the responses are linear, as far as one can tell: opposite innovations have opposite effects."""
    for name, size in shock.innovations.items():
        up, down = (economy.exact_response(name, own, len(shock.periods), held) for own in (size, -size))
        if not all(np.allclose(up[key], -down[key], equal_nan=True) for key in up.keys() & down.keys()):
            return False
    return True


def exact_responses(run: SavedRun, economy: Economy, profile: Profile, shock: Shock) -> dict[str, Array]:
    """Some aggregates' responses `[period]`, over the whole horizon. Innovations add up only if those are linear."""
    only_innovations = shock.economy is economy and not shock.policies
    if not (only_innovations and type(economy).exact_response is not Economy.exact_response):
        return {}
    if not economy.keeps_answer("exact_response") or (passive := _passive_roles(run, economy, profile)) is None:
        return {}
    first, left = shock.periods.start, economy.horizon - shock.periods.start
    each = [economy.exact_response(name, size, left, passive) for name, size in shock.innovations.items()]
    if len(each) * len(shock.periods) > 1 and all(each) and not _add_up(economy, shock, passive):
        warnings.warn("The exact response is left out: here it is known only for a single innovation.", stacklevel=3)
        return {}
    totals = {
        name: np.sum([paths[name] for paths in each], axis=0)
        for name in each[0]
        if all(name in paths for paths in each)
    }
    least = ROUNDING * max((np.nanmax(np.abs(path)) for path in totals.values()), default=0)
    totals = {name: np.where(np.abs(path) < least, 0.0, path) for name, path in totals.items()}
    pushes = np.ones(min(len(shock.periods), left))
    return {name: np.append(np.zeros(first), np.convolve(path, pushes)[:left]) for name, path in totals.items()}
