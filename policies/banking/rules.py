"""The fixed rules of the central bank and the government (section 4.3.4 of the thesis).

QE2 is a fixed bid in each period, as that section has it. Section 4.3.5.6 makes it a target holding.
"""

from abc import abstractmethod

from econ_env.banking.params import BankingParams, NotNegative, Share, grids
from econ_env.economy import Economy, Role
from policies.basic import repeat
from policies.policy import Actor, Policy, Seat


class FixedSettings(Policy):
    """Holds each part of the action at one value, which must be on its grid."""

    economies = ("banking-v0",)
    stationary = True

    @abstractmethod
    def settings(self, params: BankingParams) -> tuple[float, ...]:
        """The value of each part."""

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if reason := super().obstacle(economy, role):
            return reason
        own = grids(economy.params.tables()[role.name])
        for (part, grid), value in zip(own.items(), self.settings(economy.params), strict=True):
            if value not in grid:
                return f"{value:g} is not in {part}_grid, {list(grid)}"
        return None

    def start(self, seat: Seat) -> Actor:
        params = seat.economy.params
        own = grids(params.tables()[seat.role.name]).values()
        return repeat(tuple(grid.index(value) for grid, value in zip(own, self.settings(params), strict=True)), seat)


class NoQE(FixedSettings):
    """Buys no bonds, and keeps the facility rate at `rate`, or else where it starts."""

    roles = ("central_bank",)
    primary: NotNegative = 0.0
    secondary: NotNegative = 0.0
    rate: NotNegative | None = None

    def settings(self, params: BankingParams) -> tuple[float, ...]:
        return self.primary, self.secondary, params.central_bank.facility_rate if self.rate is None else self.rate


class QE1(NoQE):
    """Buys `primary` bonds of each new issue."""

    primary: NotNegative = 20.0


class QE2(QE1):
    """Buys `primary` bonds of each new issue, and bids for `secondary` bonds in every period between."""

    secondary: NotNegative = 20.0


class TransferRule(FixedSettings):
    """Transfers a fixed `share` of the government's spare money to the households."""

    roles = ("government",)
    share: Share = 0.5

    def settings(self, params: BankingParams) -> tuple[float, ...]:
        return (self.share,)
