"""The table of docs/learners.md: every learner, by its exact gap to the best policy and by its experience."""

from scipy import stats

import econ_env
from benchmarks import learners_market
from benchmarks.learners_market import Row, ppo_row, row
from policies.savings.regret_learning import RegretLearning
from policies.savings.search import IndividualSearch, Search, SocialLearning
from training.studies.savings import lives

CALIBRATIONS = {"allen_carroll": ("savings-v0", "savings"), "palmer": ("savings-v0, Palmer", "savings-palmer")}
RUNS, CROWD, TRIAL_LENGTH, REGRET_EPISODES = 100, 100, 20, 10
RING = tuple((consumer, (consumer + step) % CROWD) for consumer in range(CROWD) for step in range(1, 6))
SEARCHES: dict[str, tuple[Search, int]] = {
    "individual search, 10 trials": (IndividualSearch(), 1),
    "social learning, absolute, 10 trials": (SocialLearning(), CROWD),
    "social learning, relative, 1 trial": (SocialLearning(trials=1, estimator="relative"), CROWD),
    "social learning, relative, 10 trials": (SocialLearning(estimator="relative"), CROWD),
    "social learning, relative, 50 trials": (SocialLearning(trials=50, estimator="relative"), CROWD),
    "social learning, relative, 10 trials, ring of 10 neighbours": (
        SocialLearning(estimator="relative", links=RING),
        CROWD,
    ),
}


def search_row(learner: str, policy: Search, consumers: int) -> Row:
    """Its experience is the time until the last consumer of any run has stopped trying rules."""
    longest = lives.search_periods(policy, TRIAL_LENGTH, consumers=1)
    economy = lives.savings(horizon=longest, restart_every=TRIAL_LENGTH, consumers={"count": consumers})
    actors = enumerate(lives.live(economy, policy, econ_env.episode_keys(0, RUNS), TRIAL_LENGTH))
    trials, actor = next((trials, actor) for trials, actor in actors if not actor.trying.any())
    return row("savings-v0", learner, lives.rule_sacrifices()[actor.rules].mean(axis=1), trials * TRIAL_LENGTH)


def savings_rows() -> list[Row]:
    found = [search_row(learner, *search) for learner, search in SEARCHES.items()]
    for calibration, (economy, scenario) in CALIBRATIONS.items():
        for bins, periods in ((11, 24), (11, 101), (95, 301)):
            policy = RegretLearning(bins=bins, periods=periods)
            gaps = lives.learn_from_regret(policy, REGRET_EPISODES, RUNS, 0, calibration).sacrifices[-1]
            learner = f"regret learning, {bins} bins, {periods} periods"
            found.append(row(economy, learner, gaps, REGRET_EPISODES * periods))
        found.append((economy, *ppo_row(scenario)[1:]))
    return found


def table(rows: list[Row]) -> str:
    lines = ["| economy | learner | gap | rank | periods of experience | rank |", "|---|---|--:|--:|--:|--:|"]
    for economy in dict.fromkeys(own[0] for own in rows):
        ranked = sorted((own for own in rows if own[0] == economy), key=lambda own: own[2])
        by_gaps = stats.rankdata([round(own[2], 3) for own in ranked], method="min").astype(int)
        by_experience = stats.rankdata([own[4] for own in ranked], method="min").astype(int)
        for by_gap, speed, (_, learner, gap, error, periods) in zip(by_gaps, by_experience, ranked, strict=True):
            lines.append(f"| {economy} | {learner} | {gap:.3f} ± {error:.3f} | {by_gap} | {periods:,} | {speed} |")
    return "\n".join(lines)


def main() -> None:
    print(table(savings_rows() + learners_market.rows() + [ppo_row("life_cycle")]))


if __name__ == "__main__":
    main()
