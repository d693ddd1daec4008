"""The peer for the kernels: a quarter of `macro-v0` in plain NumPy, with rewards and observations.

It covers the paper's scenario only (no credit limit, savings welfare) and checks nothing.
"""

import numpy as np

from econ_env.economy import Array, ByRole
from econ_env.macro.economy import Macro
from econ_env.macro.state import CREDIT, GOODS, HOURS, PRICE, RATE, TAX, WAGE


def isoelastic(amount: Array, curvature: Array) -> Array:
    return np.sign(amount) * np.abs(amount) ** (1 - curvature) / (1 - curvature)


def features(*arrays: Array) -> Array:
    return np.stack(np.broadcast_arrays(*arrays), axis=-1).astype(np.float32)


class NumpyMacro:
    def __init__(self, economy: Macro, worlds: int) -> None:
        self.model, self.generator = economy.model, np.random.default_rng(0)
        (households, firms), common = self.model.skills.shape, self.model.common[0]
        self.savings, self.credit = np.zeros((2, worlds, households))
        self.inventory, self.log_productivity, self.shock = np.zeros((3, worlds, firms))
        self.wage, self.price = (np.full((worlds, firms), common[name]) for name in ("wage", "price"))
        self.rate, self.tax_rate = (np.full((worlds, 1), common[name]) for name in ("rate", "tax_rate"))
        self.total_prices = np.full((worlds, 5), firms * common["price"])

    def step(self, actions: ByRole) -> tuple[ByRole, ByRole]:
        taste, technology, skills, (common,), grids = self.model
        (households, firms), total_price = skills.shape, self.total_prices[:, :1]
        hours, asked = grids[HOURS][actions["household"][..., :firms]], grids[GOODS][actions["household"][..., firms:]]
        labor, earnings = (hours * skills).sum(1), (hours * skills * self.wage[:, None]).sum(2)
        self.log_productivity = technology["shock_persistence"] * self.log_productivity + self.shock
        output = np.exp(self.log_productivity) * labor ** technology["labor_elasticity"]
        consumed = asked * np.minimum(1, self.inventory / np.maximum(asked.sum(1), 1e-12))[:, None]
        sales, tax, unit = consumed.sum(1), self.tax_rate * earnings, common["hours"] * common["wage"] * total_price
        self.inventory = np.maximum(self.inventory + output - sales, 0)
        weights = np.clip(1.2 - self.savings / unit * np.where(self.savings > 0, 1, 2), 0.001, 3.2)
        spent = (consumed * self.price[:, None]).sum(2)
        self.savings = (1 + self.rate) * self.savings + earnings - tax - spent + self.credit

        utility = isoelastic(consumed, taste["risk_aversion"][:, None]).sum(2)
        utility -= taste["labor_disutility"] * ((hours / common["hours"]) ** 2).sum(2)
        utility += firms * taste["savings_weight"] * isoelastic(self.savings / unit, taste["risk_aversion"])
        profit = self.price * sales / (common["price"] * households * common["goods"])
        profit -= self.wage * labor / (common["wage"] * households * common["hours"])
        storage = technology["inventory_cost"] * self.price * self.inventory
        profit -= storage / (common["price"] * technology["inventory_scale"])
        activity = output.sum(1, keepdims=True) / common["output_scale"]
        miss = total_price / self.total_prices[:, 4:] - common["inflation_target"]
        rewards = {
            "household": utility,
            "firm": profit,
            "central_bank": common["output_weight"] * activity**2 - miss**2,
        }
        rewards["government"] = (weights * utility).sum(1, keepdims=True)

        self.wage, self.price = grids[WAGE][actions["firm"][..., 0]], grids[PRICE][actions["firm"][..., 1]]
        self.rate, self.tax_rate = grids[RATE][actions["central_bank"][:, 0]], grids[TAX][actions["government"][..., 0]]
        shares = grids[CREDIT][actions["government"][:, 0, 1:]]
        self.credit = common["redistribution"] * shares / shares.sum(1, keepdims=True) * tax.sum(1, keepdims=True)
        self.total_prices = np.column_stack([self.price.sum(1), self.total_prices[:, :4]])
        self.shock = self.generator.normal(technology["shock_mean"], technology["shock_std"], self.shock.shape)

        terms = (*self.wage.T[..., None], *self.price.T[..., None], self.rate, self.tax_rate)
        stocks = (np.log1p(self.inventory), self.shock, self.log_productivity, self.wage, self.price)
        return rewards, {
            "household": features(np.arcsinh(self.savings), self.credit, *terms, *skills.T),
            "firm": features(labor, sales, *stocks),
            "central_bank": features(activity, *self.total_prices.T[..., None]),
            "government": np.column_stack([self.tax_rate, self.credit, tax, weights]).astype(np.float32)[:, None],
        }
