"""Your own policy, in a game against the built-in rules.

python examples/own_policy.py [episodes for each profile]
econ-env simulate skills --policy central_bank=examples.own_policy:Gradualist
"""

import sys

import numpy as np

import econ_env
import policies
import psro


class Gradualist(policies.Policy):
    """A central bank that moves its rate one notch a quarter, the way that prices have moved over a year."""

    economies = ("macro-v0",)
    roles = ("central_bank",)
    patience: float = 0.1  # a parameter: it is validated, saved, and can be set in a scenario

    def start(self, seat: policies.Seat) -> policies.Actor:
        now, year_ago = seat.role.column("total_price_0"), seat.role.column("total_price_4")
        notch = np.full((*seat.shape, 1), 2)  # memory lives here, so it lasts one episode

        def act(observations: np.ndarray, rewards: np.ndarray) -> np.ndarray:
            nonlocal notch
            change = observations[..., [now]] - observations[..., [year_ago]]
            notch = np.clip(notch + (change > self.patience) - (change < -self.patience), 0, 4)
            return notch

        return act


if __name__ == "__main__":
    economy = econ_env.make("macro-v0")
    strategies = {
        "household": {"rule": policies.make("household_rule")},
        "firm": {"rule": policies.make("firm_rule"), "default": policies.make("default")},
        "central_bank": {"taylor": policies.make("taylor"), "gradualist": Gradualist()},
        "government": {"rule": policies.make("government_rule")},
    }
    game = psro.EmpiricalGame(economy, strategies, episodes=int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
    solution = psro.solve(game.payoffs())
    for (player, own), weights in zip(strategies.items(), solution.strategies, strict=True):
        print(player, dict(zip(own, weights.round(3).tolist(), strict=True)))
