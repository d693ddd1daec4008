"""A slow, plain transcription of the equations of `macro-v0`, in the paper's symbols."""

import math


class Reference:
    def __init__(self, parameters):
        self.h, self.f = parameters["households"], parameters["firms"]
        self.cb, self.g = parameters["central_bank"], parameters["government"]
        self.normalized = parameters["reward"] == "normalized"
        self.I, self.J = self.h["count"], self.f["count"]
        self.m, self.kappa, self.Y, self.e = [0.0] * self.I, [0.0] * self.I, [0.0] * self.J, [1.0] * self.J
        self.w, self.p, self.r, self.tau = [32.06] * self.J, [322.0] * self.J, 0.03, 0.235
        self.price_sums = [322.0 * self.J] * 4

    def step(self, actions, shocks):
        """Rewards and figures by agent. `shocks` is None in quarter 0."""
        h, f, g, households, firms = self.h, self.f, self.g, range(self.I), range(self.J)
        omega, w, p = h["skills"], self.w, self.p
        n = [[240 * actions[f"household_{i}"][j] for j in firms] for i in households]
        asked = [[6 * actions[f"household_{i}"][self.J + j] for j in firms] for i in households]

        if shocks is not None:
            self.e = [self.e[j] ** f["shock_persistence"][j] * math.exp(shocks[j]) for j in firms]
        L = [sum(n[i][j] * omega[i][j] for i in households) for j in firms]
        y = [self.e[j] * L[j] ** f["labor_elasticity"][j] for j in firms]
        E = [sum(n[i][j] * omega[i][j] * w[j] for j in firms) for i in households]
        T = [self.tau * E[i] for i in households]
        if h["credit_limit"] is not None:
            for i in households:
                budget = max(0, (1 + self.r) * self.m[i] + E[i] - T[i] + self.kappa[i] + h["credit_limit"][i])
                cost = sum(asked[i][j] * p[j] for j in firms)
                if cost > budget:
                    asked[i] = [amount * budget / cost for amount in asked[i]]
        total = [sum(asked[i][j] for i in households) for j in firms]
        c = [
            [min(asked[i][j], self.Y[j] * asked[i][j] / total[j]) if total[j] else 0 for j in firms] for i in households
        ]
        sold = [sum(c[i][j] for i in households) for j in firms]
        self.Y = [max(self.Y[j] + y[j] - sold[j], 0) for j in firms]
        opening = self.m
        self.m = [
            (1 + self.r) * opening[i] + E[i] - T[i] - sum(c[i][j] * p[j] for j in firms) + self.kappa[i]
            for i in households
        ]
        pi = sum(p) / self.price_sums[-4]
        self.price_sums.append(sum(p))

        scale = 480 * self.J * 32.06 * (sum(p) / self.J)
        rewards, figures = {}, {}
        for i in households:
            gamma, nu, mu = h["risk_aversion"][i], h["labor_disutility"][i], h["savings_weight"][i]
            m = self.m[i] / scale if self.normalized else self.m[i]
            rewards[f"household_{i}"] = sum(
                c[i][j] ** (1 - gamma) / (1 - gamma)
                - nu * (n[i][j] / 480 if self.normalized else n[i][j]) ** 2
                + mu * ((m > 0) * 2 - 1) * abs(m) ** (1 - gamma) / (1 - gamma)
                for j in firms
            )
            figures[f"household_{i}"] = {
                "savings": self.m[i],
                "consumption": sum(c[i]),
                "hours": sum(n[i]),
                "tax": T[i],
            }
        for j in firms:
            terms = [p[j] * sold[j], -w[j] * L[j], -f["inventory_cost"][j] * p[j] * self.Y[j]]
            stock = 322 * math.exp(f["shock_mean"][j] + 10 * f["shock_std"][j]) * self.I * 480
            units = [322 * self.I * 12, 32.06 * self.I * 480, stock] if self.normalized else [1, 1, 1]
            rewards[f"firm_{j}"] = sum(term / unit for term, unit in zip(terms, units, strict=True))
            figures[f"firm_{j}"] = {"output": y[j], "inventory": self.Y[j], "price": p[j], "wage": w[j]}
        potential = sum((self.I * 480) ** alpha for alpha in f["labor_elasticity"]) if self.normalized else 1
        miss = pi - self.cb["inflation_target"]
        rewards["central_bank_0"] = -(miss**2) + self.cb["output_weight"] * (sum(y) / potential) ** 2
        figures["central_bank_0"] = {"inflation": pi, "interest_rate": self.r}
        weights = {
            "utilitarian": [1] * self.I,
            "rawlsian": [i == opening.index(min(opening)) for i in households],
            "savings": [self.savings_weight(m / scale) for m in opening],
        }[g["welfare"]]
        rewards["government_0"] = sum(weights[i] * rewards[f"household_{i}"] for i in households)
        figures["government_0"] = {"tax_rate": self.tau, "tax_revenue": sum(T)}

        shares = [1 + index for index in actions["government_0"][1:]]
        self.kappa = [g["redistribution"] * share / sum(shares) * sum(T) for share in shares]
        self.tau = [0.1, 0.1675, 0.235, 0.3025, 0.37][actions["government_0"][0]]
        self.r = [0.0025, 0.01625, 0.03, 0.04375, 0.0575][actions["central_bank_0"][0]]
        self.w = [[7.25, 19.65, 32.06, 44.46, 56.87][actions[f"firm_{j}"][0]] for j in firms]
        self.p = [[188, 255, 322, 389, 456][actions[f"firm_{j}"][1]] for j in firms]
        return rewards, figures

    def savings_weight(self, m):
        slope = self.g["weight_slope"]
        return max(0.001, 1.2 - slope * m) if m > 0 else min(3.2, 1.2 - 2 * slope * m)
