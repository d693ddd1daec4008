"""Two checks behind docs/reproductions/dm-game.md: where EO-ADP ranks, and where the firms' profits come from."""

import econ_env
import policies
import psro
import training
from econ_env.dm_game.metrics import Metrics, measure
from psro.intervals import mean_interval


def played(consumer: policies.Policy, firm: policies.Policy, runs: int, seed: int = 0, share: float = 0.5) -> Metrics:
    economy = econ_env.make("dm_game-v0", firms={"dividend_share": share})
    return measure(policies.play(economy, {"consumer": consumer, "firm": firm}, runs, seed), 50)


def main() -> None:
    adp, roth_erev, eo_fh = map(policies.make, ("eo_adp", "roth_erev", "eo_fh"))
    lead = played(adp, adp, 100, 1).utility_by_run - played(roth_erev, roth_erev, 100, 1).utility_by_run
    print("EO-ADP leads Roth-Erev by", mean_interval(lead))
    as_printed = policies.make("eo_adp", gain=0.05)
    print("EO-ADP's utility with Table 17's B:", mean_interval(played(as_printed, as_printed, 30).utility_by_run))

    for share in (0.5, 0.0):
        economy = econ_env.make("dm_game-v0", horizon=100, firms={"dividend_share": share})
        profile = dict.fromkeys(economy.roles, eo_fh)
        task = psro.ResponseTask(economy, policies.players(economy)[1], profile, 600, 0)
        cartel = policies.play(economy, profile | {"firm": training.PPO().best_response(task).policy}, 20)
        print(f"dividend_share = {share}: a cartel's firm gets {cartel.returns['firm'].mean():.1f}")
        print("  its profits in periods 20 to 27:", cartel["firm", "reward"][0, 20:28, 0].round(1))
        print("  Roth-Erev firms' profit:", mean_interval(played(eo_fh, roth_erev, 10, share=share).profit_by_run))


if __name__ == "__main__":
    main()
