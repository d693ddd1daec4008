"""Compare PSRO with independent MARL from Python, and read the results.

python examples/psro_against_imarl.py [episodes for each best response]
"""

import sys

import training

episodes = int(sys.argv[1]) if len(sys.argv) > 1 else 100
budget = {"psro.epochs": 4, "psro.episodes": episodes, "imarl.episodes": 16 * episodes}
run = training.run("compare", "skills", overrides=budget | {"audit.enabled": False}, progress=True)

for method in run.methods:
    print(method, {player: round(regret, 3) for player, regret in run.results[method]["regret"].items()})

prices = run.to_frame().query("variable == 'price'")
print(prices.groupby(["method", "agent"], observed=True)["value"].mean())
print("Report:", run.folder / "report.html")
