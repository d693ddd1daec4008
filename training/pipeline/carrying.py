"""Plays the policies of a sweep's first point, unchanged, at its other points.

A rule stays as it was solved at the first point. Where the sweep changes the observations, the actions, the agents or
the horizon so that it cannot, it is set up anew, with a warning.
"""

import warnings
from dataclasses import replace
from functools import partial

from econ_env.economy import Economy, Role
from econ_env.errors import InputError
from policies.extrapolation import OwnPlay
from policies.match import Match
from policies.mixture import support
from policies.policy import Actor, Policy, Seat
from policies.profiles import Profile, find_player, seating
from policies.shocks import moved_grids
from policies.trajectories import play
from training.pipeline.one_seed import recording
from training.pipeline.plan import Plan
from training.pipeline.summaries import aggregate_means
from training.scenarios.schema import Scenario


class Carried(Policy):
    """`base` as it plays in `home`. A rule that reads or solves its economy thus learns of no other."""

    base: Policy
    home: Economy

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        return self.base.obstacle(self.home, self.home.role(role.name))

    def start(self, seat: Seat) -> Actor:
        return self.base.start(replace(seat, economy=self.home, role=self.home.roles[seat.role.name]))


def _misfit(policy: Policy, name: str, home: Economy, economy: Economy) -> str | None:
    """What keeps `policy`, as it plays in `home`, from playing for the player `name` in `economy`."""
    before, after = (each.roles[find_player(each, name).role] for each in (home, economy))
    members = [member for member, _ in support(policy)]
    if (before.observation_fields, before.action_space) != (after.observation_fields, after.action_space):
        return "observations or actions"
    if before.count != after.count and not all(member.anonymous for member in members):
        return "number of agents"
    if home.horizon != economy.horizon and not all(member.stationary for member in members):
        return "horizon"
    return None


class FirstPoint:
    """What one method ended with in `home`, the first point's economy."""

    def __init__(self, home: Economy, profile: Profile, method: str) -> None:
        self._home, self._profile, self._method = home, profile, method
        self._own_play = OwnPlay(home, profile)

    def aggregates_at(self, plan: Plan, scenario: Scenario, point: str) -> dict[str, float | None]:
        """The aggregates at a point if nobody adapts, on its own shocks. Held players follow that point's policies."""
        economy, profile, remade = plan.economy, dict(self._profile), {}
        try:
            for name in profile.keys() - plan.held.keys():
                if misfit := _misfit(profile[name], name, self._home, economy):
                    remade[name] = misfit
                else:
                    profile[name] = Carried(base=profile[name], home=self._home)
            seating(economy, profile := profile | plan.held)
        except InputError as error:
            warnings.warn(f"The first point's policies cannot be carried over to {point}: {error}", stacklevel=2)
            return {}
        for name, misfit in sorted(remade.items()):
            warnings.warn(
                f"The sweep changes the {misfit} of {name}, so its first policy is set up anew at each point. If it is "
                "a rule that solves the economy, it adapts, and the carried figures understate the Lucas gap.",
                stacklevel=2,
            )
        if moved := [name for name in moved_grids(self._home, economy) if name not in plan.held]:
            warnings.warn(
                f"The sweep moves the grid of actions of {', '.join(moved)}. A carried policy keeps its places on that "
                "grid, and so takes other actions without having adapted. The carried figures are no Lucas gap.",
                stacklevel=2,
            )
        if economy is not self._home:
            self._own_play.warn_if_left(f"Carrying over to {point}", economy, partial(Match, economy, profile))
        return aggregate_means(economy, play(economy, profile, *recording(economy, scenario, self._method)))
