"""The equations of docs/economies/monetary.md for one world, written plainly and apart from the kernels."""

import numpy as np


def quarter(params, x, bonds, q, actions, luck):
    """Rewards by role, next quarter's bonds and prices, its shocks before their innovations, and the aggregates."""
    a, u, s, g, d, B = x
    beta, phi, psi = params.discount, params.households.labor_curvature, np.array(params.households.holding_cost)
    M, eps, theta = params.firms.count, params.firms.elasticity, np.array(params.firms.adjustment_cost)
    bank, gamma, phi_b = params.central_bank, params.government.purchases_share, params.government.repayment
    eta = eps - (eps - 1) / M
    mu = eta / (eta - 1)
    c, delta = (1 - gamma) * np.exp(0.2 * actions["household"][:, 0]), 0.03 * actions["firm"][:, 0]

    pi = np.log(np.mean(np.exp((1 - eps) * (q + delta)))) / (1 - eps)
    q = q + delta - pi
    C, G = c.mean(), gamma * np.exp(g)
    Y = C + G
    N = Y * np.mean(np.exp(-eps * q)) / np.exp(a)
    w = N**phi * C / (1 - gamma)
    gap = np.log(Y) - a
    i = -np.log(beta) + bank.inflation_response * pi + bank.gap_response * gap + s
    if bank.rate_floor is not None:
        i = max(bank.rate_floor / 400, i)
    T = G + phi_b * B * np.exp(-pi) - d
    b = bonds * np.exp(-pi) + Y - T + luck - c
    added = [0, 0, 0.02 * actions["central_bank"][0, 0], *(0.1 * actions["government"][0])]
    shocks = np.array([shock.persistence for _, shock in params.shocks]) * x[:5] + added

    utility = np.log(c / (1 - gamma)) - (N ** (1 + phi) - 1) / ((1 + phi) * (1 - gamma)) - psi * b**2 / 2
    margin = np.exp(-eps * q) * (mu * np.exp(q) - w * np.exp(-a) * np.exp(u * theta / eps))
    rewards = {
        "household": utility,
        "firm": Y * (margin - theta * delta**2 / 2 - (mu - 1)),
        "central_bank": [-10_000 * (pi**2 + bank.gap_weight * gap**2)],
        "government": [utility.mean() + g * gamma / (1 - gamma)],
    }
    yearly = {"inflation": pi, "interest_rate": i, "stance": s}
    per_cent = {"output_gap": gap, "consumption": np.log(C / (1 - gamma)), "technology": a, "cost": u}
    per_cent |= {"purchases": g, "deficit": d, "debt": B}
    aggregates = {name: 400 * value for name, value in yearly.items()}
    aggregates |= {name: 100 * value for name, value in per_cent.items()} | {"output": Y, "hours": N, "real_wage": w}
    return rewards, b * np.exp(i), q, shocks, aggregates
