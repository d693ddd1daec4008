"""The verdict and the tables of a run, from its results.json."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from psro.deviations import percent_of
from training.report.page import Block, Table, number, span
from training.saved_run import METHODS
from training.seeds import AUDIT_KEYS

Results = Mapping[str, Any]

NEAR_ZERO = 0.01  # of the largest |utility| among the players
MEANINGS = {
    "roles": "players are roles, so a role's agents deviate together",
    "agents": "players are single agents, each deviating alone",
}


def methods_of(results: Results) -> dict[str, Any]:
    """Each method's entries, under its title."""
    return {title: results[name] for name, title in METHODS.items() if name in results}


def near_zero(utility: Mapping[str, float]) -> list[str]:
    """The players whose utility is too small for a percentage of it to mean anything."""
    largest = max(map(abs, utility.values()))
    return [name for name, own in utility.items() if abs(own) <= min(NEAR_ZERO * largest, 10.0) or not own]


def _with_percent(value: float, utility: float, meaningful: bool) -> str:
    return f"{number(value)} ({f'{percent_of(value, utility):.2f}%' if meaningful and utility else 'n/a*'})"


def _intervals_are(results: Results) -> str:
    seeds = results.get("seeds")
    return f"mean of {len(seeds)} seeds, 95% intervals across seeds" if seeds else "95% intervals"


def regret_table(results: Results) -> Table:
    """Table 1 of Dwarakanath et al. (2024), with intervals."""
    rows = []
    for title, method in methods_of(results).items():
        utility, small = method["utility"], near_zero(method["utility"])
        cells = [
            f"{_with_percent(own['regret'], utility[name], name not in small)}\n{span(own['low'], own['high'])}"
            for name, own in method["regret_interval"].items()
        ]
        rows.append([title, *cells, _with_percent(sum(method["regret"].values()), sum(utility.values()), True)])
    rivals = {"compare": "both methods' strategies", "train": "the fixed rules"}
    against = rivals.get(results["command"], "the game's strategies")
    caption = f"Regret against {against}, on fresh episodes ({_intervals_are(results)})"
    return Table(["", *results["players"], "total"], rows, f"{caption}; {MEANINGS[results['player_kind']]}.")


def audit_tables(results: Results) -> list[Table]:
    tables = []
    for key in AUDIT_KEYS:
        audits = {title: method[key] for title, method in methods_of(results).items() if method.get(key)}
        rows = []
        for title, findings in audits.items():
            small = near_zero({name: own["utility"] for name, own in findings.items()})
            cells = [
                f"{_with_percent(own['gain'], own['utility'], name not in small)}\n{span(own['low'], own['high'])}"
                + (f"\n{own['deviation']}" if "deviation" in own else "")
                for name, own in findings.items()
            ]
            rows.append([title, *cells])
        if rows:
            kind = key.partition("_")[2] or results["player_kind"]
            caption = "Audit: the gain of the best new deviation, a lower bound on exploitability"
            tables.append(Table(["", *findings], rows, f"{caption} ({_intervals_are(results)}); {MEANINGS[kind]}."))
    return tables


def utility_table(results: Results) -> Table:
    """Utilities beside their cost, so that no win is just a bigger budget."""
    rows, costed = [], results["command"] != "simulate"
    for name in (name for name in METHODS if name in results):
        method, row = results[name], [METHODS[name]]
        for player, utility in method["utility"].items():
            across = method.get("utility_interval", {}).get(player)
            row.append(number(utility) + (f"\n{span(across['low'], across['high'])}" if across else ""))
        if costed:
            row += [f"{method['steps'][kind]:,.0f}" for kind in ("training", "payoffs")]
            row.append(f"{results['timings'][name]['method']:.1f}")
        rows.append(row)
    columns = ["", *results["players"], *(["training steps", "payoff steps", "seconds"] * costed)]
    return Table(columns, rows, "Utility (discounted return)" + (", and what each method cost." if costed else "."))


def gap_tables(results: Results) -> list[Table]:
    rows = [
        [title, player, measure.replace("_", " "), number(value)]
        for title, method in methods_of(results).items()
        for player, gaps in method["gap"].items()
        for measure, value in gaps.items()
    ]
    return [Table(["", "player", "measure", "value"], rows, "Exact gap to the best policy.")] if rows else []


class _Worst(NamedTuple):
    """The largest gain from deviating: the ends of its interval as shares of utility, and the gain in words."""

    low: float
    high: float
    words: str


def _worst(method: Results) -> _Worst:
    gains = [
        (name, own | {"gain": own["regret"], "utility": method["utility"][name]})
        for name, own in method.get("regret_interval", {}).items()
    ]
    gains += method["audit"].items()
    small = near_zero(method["utility"])
    shares = [
        (name, {key: own[key] / abs(own["utility"]) for key in ("gain", "low", "high")})
        for name, own in gains
        if name not in small and own["utility"]
    ]
    if clear := [(own["gain"], name) for name, own in shares if own["low"] > 0]:
        words = f"{100 * max(clear)[0]:.2f}% of utility ({max(clear)[1]})"
    elif clear := [(own["gain"], name) for name, own in gains if own["low"] > 0]:
        words = f"{number(max(clear)[0])} ({max(clear)[1]}, whose utility is near 0)"
    else:
        words = "0"
    low, high = (max([0.0, *(own[end] for _, own in shares)]) for end in ("low", "high"))
    return _Worst(low, high, words)


def verdict(results: Results) -> str:
    """One sentence. It names a winner only if the intervals of the methods' largest gains are apart."""
    methods = methods_of(results)
    audited = all(method["audit"] for method in methods.values())
    if results["command"] == "simulate" and not audited:
        return "The given policies were played, but not tested: `econ-env audit` looks for profitable deviations."
    worst = {title: _worst(method) for title, method in methods.items()}
    found = " and ".join(f"{own.words} against {title}" for title, own in worst.items())
    sentence = f"he largest significant gain from deviating{'' if audited else ', without an audit,'} is {found}."
    if len(worst) == 1:
        return f"T{sentence}"
    best, other = sorted(worst, key=lambda title: worst[title].high)
    if worst[best].high >= worst[other].low:
        return f"Neither method is clearly nearer to equilibrium: t{sentence}"
    scope = "on average" if "seeds" in results else "in this run"
    return f"{best} is nearer to equilibrium {scope}: t{sentence}"


def summary(results: Results) -> list[Block]:
    """The tables that open the report, and that the terminal shows."""
    scored = [regret_table(results)] if results["command"] != "simulate" else []
    blocks: list[Block] = [*scored, *audit_tables(results), *gap_tables(results), utility_table(results)]
    if any("n/a*" in cell for table in blocks if isinstance(table, Table) for row in table.rows for cell in row):
        blocks.append("* This player's utility is tiny beside the others', so a percentage of it would mislead.")
    for title, method in methods_of(results).items():
        if method.get("converged") is False:
            blocks.append(f"{title}'s meta-strategy is not a Nash equilibrium of its own empirical game.")
    return blocks


def mixture_text(labels: list[str], weights: list[float]) -> str:
    used = [(label, weight) for label, weight in zip(labels, weights, strict=True) if weight >= 0.0005]
    return used[0][0] if len(used) == 1 else ", ".join(f"{weight:.1%} {label}" for label, weight in used)


def game_blocks(method: Results) -> list[Block]:
    """The meta-strategy, its regret in its own game, and the other equilibria."""
    labels, profiles = method["strategies"], method["profiles"]
    rows = [
        [
            name,
            mixture_text(labels[name], method["meta_strategy"][name]),
            f"{number(own['regret'])} {span(own['low'], own['high'])}",
            f"{own['episodes']:,}",
        ]
        for name, own in method["game_regret"].items()
    ]
    caption = (
        "The meta-strategy, and its regret among the game's own strategies, with bootstrap intervals. "
        f"{profiles['simulated']:,} of {profiles['total']:,} profiles were simulated."
    )
    blocks: list[Block] = [Table(["player", "plays", "regret", "fresh episodes"], rows, caption)]
    if len(method["equilibria"]) > 1:
        rows = [
            [
                number(found["welfare"]),
                *(
                    f"{mixture_text(labels[n], found['meta_strategy'][n])}\n{number(found['utility'][n])}"
                    for n in labels
                ),
            ]
            for found in method["equilibria"]
        ]
        caption = "Equilibria found in the empirical game, with utilities. Welfare is their sum. There may be more."
        blocks.append(Table(["welfare", *labels], rows, caption))
    return blocks


def facts_table(results: Results) -> Table:
    claims = {
        "law_of_demand": "Law of demand\ngoods ordered, at the highest price less at the lowest",
        "bank_response": "The bank raises its rate with inflation\nrate, at the highest prices less at the lowest",
    }
    rows = [
        [
            claim,
            title,
            "holds" if fact["holds"] else "does not hold",
            f"{number(fact['effect'])}\n{span(fact['low'], fact['high'])}",
            number(fact["correlation"]),
        ]
        for key, claim in claims.items()
        for title, method in methods_of(results).items()
        for fact in [method["facts"][key]]
    ]
    caption = (
        "The effect is the policy's response to a change in that one observation. A fact holds if the whole "
        "95% interval has the right sign and exceeds 1% of the action's range. The correlation is that of "
        "price with sales, or of inflation with the next rate, in play; it is n/a if one never varies."
    )
    return Table(["fact", "method", "verdict", "effect", "correlation"], rows, caption)
