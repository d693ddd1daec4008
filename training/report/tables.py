"""The tables of a run, from its results.json."""

from psro.exploitability import limits
from psro.exploitability.wording import in_words, percent
from psro.games.scales import SPAN
from training.report.gains import NO_DIFFERENCE, Gain
from training.report.page import Block, Table, number, span
from training.storage.results import AUDIT_KEYS, COMMANDS, METHODS, AuditEntry, CornerEntry, MethodResults, Results

MAX_CORNERS = MAX_MIXED = 12
LIMIT_KINDS = {
    limits.EXACT: ", by the exact gain",
    limits.ONE_SHOT: ", by the one-shot gains left",
    limits.CONTROL: ", by a control search",
}
MEANINGS = {
    "roles": "players are roles, so a role's agents deviate together",
    "agents": "players are single agents, each deviating alone",
    "symmetric": "players are symmetric, so one agent of a role deviates alone, and figures are means for one agent",
}


def methods_of(results: Results) -> dict[str, MethodResults]:
    """Each method's entries, under its title."""
    return {title: results[name] for name, title in METHODS.items() if name in results}


def has_percent(high: float, utility: float) -> bool:
    """A percentage of a utility says nothing if that is so near 0 that the gain, up to `high`, may be larger."""
    return abs(high) < abs(utility)


def with_percent(value: float, high: float, utility: float) -> str:
    if not has_percent(max(high, abs(value)), utility):
        return f"{number(value)} (n/a*)"
    return f"{number(value)} ({percent(value / abs(utility)) if value else '0%'})"


def intervals_are(results: Results) -> str:
    seeds = results.get("seeds")
    return f"mean of {len(seeds)} seeds, 95% intervals across seeds" if seeds else "95% intervals"


def regret_table(results: Results) -> Table:
    """Table 1 of Dwarakanath et al. (2024), with intervals."""
    rows = []
    for title, method in methods_of(results).items():
        utility, total = method["utility"], sum(method["regret"].values())
        cells = [
            f"{with_percent(own['regret'], own['high'], utility[name])}\n{span(own['low'], own['high'])}"
            for name, own in method["regret_interval"].items()
        ]
        rows.append([title, *cells, with_percent(total, total, sum(utility.values()))])
    rivals = {"compare": "both methods' strategies", "train": "the fixed rules", "solve": "the fixed rules"}
    against = rivals.get(results["command"], "the game's strategies")
    caption = f"Regret against {against}, on fresh episodes, and as a share of |utility| ({intervals_are(results)})"
    return Table(["", *results["players"], "total"], rows, f"{caption}; {MEANINGS[results['player_kind']]}.")


def _audit_cell(player: str, finding: AuditEntry) -> str:
    gain = Gain.audited(player, finding)
    lines = [gain.cell(), span(gain.low, gain.high)]
    if gain.exact is not None:
        lines.append(f"exact: {number(gain.exact)}")
    if not gain.matters and gain.has_share:
        lines.append(NO_DIFFERENCE)
    elif gain.limit is not None and gain.matters:
        lines.append(f"could miss: {number(gain.limit)}{LIMIT_KINDS.get(gain.limit_kind, '')}")
        if gain.scale_name != SPAN:
            lines.append(f"random play loses {percent(gain.share(finding['span']))}")
    if "deviation" in finding and gain.is_significant:
        lines.append(f"by {in_words(finding['deviation'])}")
    if most := finding.get("most_tempted"):
        share = f" ({percent(most['share'])})" if most.get("share") else ""  # type: ignore[arg-type]
        lines.append(f"most: {most['agent']}, {number(most['gain'])}{share} {span(most['low'], most['high'])}")
    return "\n".join([*lines, *(f"inconclusive: {doubt}" for doubt in finding.get("doubts", ()))])


def audit_tables(results: Results) -> list[Table]:
    tables = []
    for key in AUDIT_KEYS:
        audits = {title: method[key] for title, method in methods_of(results).items() if method.get(key)}
        if rows := [[title, *(_audit_cell(*item) for item in findings.items())] for title, findings in audits.items()]:
            kind, players = key.partition("_")[2] or results["player_kind"], next(iter(audits.values()))
            caption = "Audit: the gain of the best deviation found, a lower bound on exploitability"
            tables.append(Table(["", *players], rows, f"{caption} ({intervals_are(results)}); {MEANINGS[kind]}."))
    return tables


def utility_table(results: Results) -> Table:
    """Utilities beside their cost, so that no win is just a bigger budget."""
    rows, costed = [], results["command"] != "simulate"
    for name in COMMANDS[results["command"]]:
        method, row = results[name], [METHODS[name]]
        for player, utility in method["utility"].items():
            across = method.get("utility_interval", {}).get(player)
            row.append(number(utility) + (f"\n{span(across['low'], across['high'])}" if across else ""))
        if costed:
            row += [f"{method['steps'].get(kind, 0):,.0f}" for kind in ("training", "search", "payoffs")]
            row.append(f"{results['timings'][name]['method']:.1f}")
        rows.append(row)
    costs = ["training steps", "search steps", "payoff steps", "seconds"] if costed else []
    columns = ["", *results["players"], *costs]
    return Table(columns, rows, "Utility (discounted return)" + (", and what each method cost." if costed else "."))


def gap_tables(results: Results) -> list[Table]:
    rows = [
        [title, player, measure.replace("_", " "), number(value)]
        for title, method in methods_of(results).items()
        for player, gaps in method["gap"].items()
        for measure, value in gaps.items()
    ]
    return [Table(["", "player", "measure", "value"], rows, "Exact gap to the best policy.")] if rows else []


def _corners(found: list[CornerEntry]) -> str:
    words = [f"{own['role']}'s {own['action']} at its {own['edge']}, {own['value']:g}" for own in found]
    return "; ".join(words[:MAX_CORNERS]) + (f"; and {len(words) - MAX_CORNERS} more" if words[MAX_CORNERS:] else "")


def summary(results: Results) -> list[Block]:
    """A run's main tables."""
    scored = [regret_table(results)] if results["command"] != "simulate" else []
    blocks: list[Block] = [*scored, *audit_tables(results), *gap_tables(results), utility_table(results)]
    if any("n/a*" in cell for table in blocks if isinstance(table, Table) for row in table.rows for cell in row):
        blocks.append("* The gain may be larger than the utility itself, so a percentage would mislead.")
    if held := results.get("held"):
        blocks.append(
            "Held, and so not tested: " + ", ".join(f"{name} ({label})" for name, label in held.items()) + "."
        )
    for title, method in methods_of(results).items():
        if found := method.get("corners"):
            blocks.append(f"{title}: play is in a corner, nearly all the time: {_corners(found)}.")
        if method.get("converged") is False:
            kind = "coarse correlated" if "signals" in method else "Nash"
            blocks.append(f"{title}'s meta-strategy is not a {kind} equilibrium of its own empirical game.")
    return blocks


def mixture_text(labels: list[str], weights: list[float]) -> str:
    used = [(label, weight) for label, weight in zip(labels, weights, strict=True) if weight >= 0.0005]
    if len(used) > MAX_MIXED:
        return f"a mixture of {len(used)} strategies"
    return used[0][0] if len(used) == 1 else ", ".join(f"{weight:.1%} {label}" for label, weight in used)


def game_blocks(method: MethodResults) -> list[Block]:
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
    caption = "The meta-strategy, and its regret among the game's own strategies, with bootstrap intervals. "
    if "total" in profiles:
        caption += f"{profiles['simulated']:,} of {profiles['total']:,} profiles were simulated."
    else:
        caption += "Each agent draws its own strategy."
    blocks: list[Block] = [Table(["player", "plays", "regret", "fresh episodes"], rows, caption)]
    if signals := method.get("signals"):
        rows = [[f"{own['chance']:.1%}", *(own["strategies"][name] for name in labels)] for own in signals]
        blocks.append(Table(["chance", *labels], rows, "Play is correlated: a signal draws one of these profiles."))
    extent = "The game has no others." if method.get("equilibria_complete") else "There may be more."
    if len(method["equilibria"]) <= 1:
        blocks.append(f"Equilibria found in the empirical game: {len(method['equilibria'])}. {extent}")
    else:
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
        caption = f"Equilibria found in the empirical game, with utilities. Welfare is their sum. {extent}"
        blocks.append(Table(["welfare", *labels], rows, caption))
    return blocks
