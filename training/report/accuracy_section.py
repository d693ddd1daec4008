"""How far each player's actions are from its best response's, and how that would move the aggregates."""

from collections.abc import Iterator

from psro.exploitability.accuracy import HIGH_PERCENTILE, Move
from training.report.page import Block, Table, short
from training.report.tables import methods_of
from training.storage.results import AuditEntry, MistakesEntry, Results

MAX_ROWS = 24
MAX_MOVES = 6  # for each player


def _findings(results: Results) -> Iterator[tuple[str, str, AuditEntry]]:
    for title, method in methods_of(results).items():
        for player, finding in method["audit"].items():
            yield title, player, finding


def _two_digits(value: float | None) -> str:
    return "not known" if value is None else f"{float(f'{value:.2g}'):g}"


def _where(mistakes: MistakesEntry) -> str:
    if not (where := mistakes["where"]):
        return ""
    ends = " to ".join(dict.fromkeys(_two_digits(where[end]) for end in ("low", "high")))
    side = "too high" if where["bias"] > 0 else "too low"
    return f"{where['field']} at {ends}\n{_two_digits(where['error'])}, mostly {side}"


def _limited(table: Table) -> list[Block]:
    if len(table.rows) > MAX_ROWS:
        caption = f"{table.caption} These are the first {MAX_ROWS} of {len(table.rows)}; results.json has all."
        return [Table(table.columns, table.rows[:MAX_ROWS], caption)]
    return [table] if table.rows else []


def error_tables(results: Results) -> list[Block]:
    """A run over several seeds has only the means."""
    caption = "How far off the actions are: their distance from the best response's, in natural units."
    if "seeds" in results:
        rows = [
            [title, player, field, _two_digits(error)]
            for title, player, finding in _findings(results)
            for field, error in finding.get("action_error", {}).items()
        ]
        return _limited(Table(["", "player", "action", "mean error"], rows, f"{caption} Means over seeds."))
    rows = [
        [title, player, field, *map(_two_digits, (own["mean"], own["high"], own["noise"])), _where(own)]
        for title, player, finding in _findings(results)
        for field, own in finding.get("mistakes", {}).items()
    ]
    caption += (
        " The noise is that response's own error, judged by a second one. An error near it says nothing, and nor does"
        " one where a player mixes or is indifferent."
    )
    columns = ["", "player", "action", "mean error", f"{HIGH_PERCENTILE}th percentile", "noise", "largest for"]
    return _limited(Table(columns, rows, caption))


def move_tables(results: Results) -> list[Block]:
    rows = []
    for title, player, finding in _findings(results):
        moves = {name: Move(**entry) for name, entry in finding.get("aggregate_moves", {}).items()}
        for name in sorted((own for own in moves if moves[own].size), key=lambda own: -moves[own].size)[:MAX_MOVES]:
            unit, *figures = moves[name]
            rows.append([title, player, f"{name}\n{unit}", *map(short, figures)])
    caption = (
        "The aggregates that would move most if all of a player's agents adopted its best response, and nobody else "
        "changed."
    )
    return _limited(Table(["", "player", "aggregate", "mean", "would be", "deviation", "would be"], rows, caption))
