"""What a run's report says about `macro-v0`."""

from collections.abc import Mapping
from typing import Any

from econ_env.economy import Economy
from policies.profiles import Profile
from policies.trajectories import Trajectories
from training.report.economy_report import EconomyReport
from training.report.page import Section, Table, number, span
from training.report.time_series import Played
from training.studies.macro.facts import measure
from training.studies.macro.figures import macro_figures, shapley_figure


class MacroReport(EconomyReport):
    def facts(self, economy: Economy, profile: Profile, played: Trajectories, seed: int) -> dict[str, Any]:
        return measure(economy, profile, played, seed)

    def sections(self, played: Played, facts: Mapping[str, Any]) -> list[Section]:
        sections = [Section("What the agents do", macro_figures(played))]
        if all(facts.values()):
            sections.append(Section("Stylised facts", [facts_table(facts), shapley_figure(facts)]))
        return sections


def facts_table(facts: Mapping[str, Any]) -> Table:
    claims = {
        "law_of_demand": "Law of demand\ngoods ordered, at the highest price less at the lowest",
        "bank_response": "The bank raises its rate with inflation\nrate, at the highest prices less at the lowest",
    }
    rows = []
    for key, claim in claims.items():
        for title, measured in facts.items():
            fact = measured[key]
            verdict = "holds" if fact["holds"] else "does not hold"
            effect = f"{number(fact['effect'])}\n{span(fact['low'], fact['high'])}"
            rows.append([claim, title, verdict, effect, number(fact["correlation"])])
    caption = (
        "The effect is the policy's response to a change in that one observation. A fact holds if the whole "
        "95% interval has the right sign and exceeds 1% of the action's range. The correlation is that of "
        "price with sales, or of inflation with the next rate, in play; it is n/a if one never varies."
    )
    return Table(["fact", "method", "verdict", "effect", "correlation"], rows, caption)
