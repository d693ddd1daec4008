"""`econ-env reproduce monetary`: learners' errors in three cases, and a sweep through the Taylor principle."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, cast

from econ_env.monetary.economy import Monetary
from econ_env.monetary.equilibrium import least_inflation_response
from psro.exploitability.wording import percent, percent_interval
from training.report.claims import Claim, Reproduction, Verdict
from training.report.figure import COLORS, Figure, method_color, panels
from training.report.page import Section, Table
from training.runners.progress import Bars
from training.storage.keeping import Keep, unkept
from training.studies.monetary.report import errors_table, responses_figure, rules_table
from training.studies.monetary.trials import learn_case, learn_under_taylor_rule, scenario_for

SOURCE = (
    "The model is that of Galí (2008), Monetary Policy, Inflation, and the Business Cycle, ch. 3. The claims are ours."
)
CASES = {
    "neither authority learns": ("central_bank", "government"),
    "the bank learns": ("government",),
    "both learn": (),
}
TOLERANCES = {"inflation": 0.05, "gap": 0.05, "stance": 0.1, "purchases": 0.1, "deficit": 0.2}
INFLATION_RESPONSES = (0.5, 0.9, 1.1, 1.5, 2.5)
QUICK_RESPONSES = (0.5, 1.5)
DEVIATIONS = {"inflation": ("inflation", "points a year"), "output_gap": ("the gap", "%")}

Point = Mapping[str, Any]


def _within_tolerance(claim: str, errors: Sequence[Mapping[str, float]]) -> Claim:
    worst = {name: max(trial[name] for trial in errors) for name in errors[0]}
    holds = all(error <= TOLERANCES[name] for name, error in worst.items())
    evidence = ", ".join(f"{name} {error:.1%} (at most {TOLERANCES[name]:.0%})" for name, error in worst.items())
    return Claim(claim, "holds" if holds else "fails", evidence)


def _share(finding: Mapping[str, Any], key: str) -> float:
    return float(finding[key] / finding["scale"]) if finding["scale"] else 0.0


def _largest_share(point: Point, key: str) -> float:
    return max(0.0, *(_share(finding, key) for finding in point["audit"].values()))


def _listed(points: Sequence[Point], figures: Sequence[str]) -> str:
    return ", ".join(
        f"{figure} at {point['inflation_response']:g}" for point, figure in zip(points, figures, strict=True)
    )


def sweep_claims(points: Sequence[Point]) -> list[Claim]:
    kept, broken = ([point for point in points if point["unique"] == unique] for unique in (True, False))
    swings = {point["inflation_response"]: point["deviations"]["inflation"] for point in points}
    falling = list(swings.values()) == sorted(swings.values(), reverse=True)
    exploitable: Verdict = "undecided"
    if min(_largest_share(point, "low") for point in broken) > max(_largest_share(point, "high") for point in kept):
        exploitable = "holds"
    elif min(_largest_share(point, "high") for point in broken) < max(_largest_share(point, "low") for point in kept):
        exploitable = "fails"
    return [
        _within_tolerance("Learners find the equilibrium wherever it is unique.", [point["errors"] for point in kept]),
        Claim(
            "The more the bank responds to inflation, the less learnt inflation varies.",
            "holds" if falling else "fails",
            "points a year: " + _listed(points, [f"{swing:.2f}" for swing in swings.values()]),
        ),
        Claim(
            "Wherever the bank breaks the Taylor principle, the audit finds more to gain than where it keeps it.",
            exploitable,
            "the larger share: " + _listed(points, [percent(_largest_share(point, "gain")) for point in points]),
        ),
    ]


def _audit_cell(finding: Mapping[str, Any]) -> str:
    lines = percent_interval(*(_share(finding, key) for key in ("gain", "low", "high"))).replace(" [", "\n[")
    exact = [] if finding["exact"] is None else [f"exact: {percent(_share(finding, 'exact'))}"]
    return "\n".join([lines, *exact, *(["inconclusive"] if finding["doubts"] else [])])


def sweep_table(points: Sequence[Point]) -> Table:
    rows = [
        [
            f"{point['inflation_response']:g}",
            "unique" if point["unique"] else "not unique",
            f"{point['means']['inflation']:z.2f}",
            *(f"{point['errors'][name]:.1%}" for name in ("inflation", "gap")),
            *(_audit_cell(point["audit"][role]) for role in ("household", "firm")),
        ]
        for point in points
    ]
    columns = ["inflation response", "equilibrium", "mean inflation, % a year", "error in inflation", "in the gap"]
    caption = (
        "Households and firms learn, and both authorities are held. Errors are against the fundamental solution, which "
        "depends on the six states alone. Where the equilibrium is not unique, that is only one of many."
    )
    return Table([*columns, "a household's gain, of consumption", "a firm's gain, of revenue"], rows, caption)


def sweep_figure(points: Sequence[Point], threshold: float) -> Figure:
    responses = [point["inflation_response"] for point in points]
    deviations = {f"Standard deviation of {words}": (name, unit) for name, (words, unit) in DEVIATIONS.items()}

    def draw(panel: Any, heading: str) -> None:
        if heading in deviations:
            name, unit = deviations[heading]
            learnt, exact = ([point[key][name] for point in points] for key in ("deviations", "fundamental_deviations"))
            panel.plot(responses, learnt, "o-", color=method_color("IMARL"), label="learnt")
            panel.plot(responses, exact, "kx", label="fundamental solution")  # which has poles below 1
            panel.set(ylabel=unit, ylim=(0, None))
        elif heading == "Mean inflation":
            panel.plot(responses, [point["means"]["inflation"] for point in points], "o-", color=method_color("IMARL"))
            panel.set(ylabel="% a year")
        else:
            for role, color in zip(("household", "firm"), COLORS[2:], strict=False):
                gains, low, high = (
                    [100 * _share(p["audit"][role], key) for p in points] for key in ("gain", "low", "high")
                )
                panel.plot(responses, gains, "o-", color=color, label=role)
                panel.vlines(responses, low, high, color=color)
            panel.set(ylabel="% of consumption or revenue")
        panel.axvspan(0, threshold, color="0.93", zorder=0)
        panel.set(xlabel="the bank's response to inflation", xlim=(0, None))

    caption = f"In the shade, up to {threshold:.3f}, the bank breaks the Taylor principle. Bars are 95% intervals."
    return panels(caption, ["Mean inflation", *deviations, "The audit's gains"], draw, 3.0)


def run(seed: int, quick: bool, bars: Bars, keep: Keep = unkept) -> Reproduction:
    """Four roles learn the New Keynesian equilibrium, and two learn under a bank that breaks the Taylor principle."""
    cases, points, responses = {}, [], QUICK_RESPONSES if quick else INFLATION_RESPONSES
    with bars.bar("Trainings", len(CASES) + len(responses)) as advance:
        for name, held in CASES.items():
            cases[name] = keep(name, partial(learn_case, held, seed, quick))
            advance(1)
        for response in responses:
            points.append(keep(f"response {response}", partial(learn_under_taylor_rule, response, seed, quick)))
            advance(1)
    threshold = least_inflation_response(cast(Monetary, scenario_for(quick).make_economy()).model)
    sections = [Section("Errors", [errors_table({name: [facts] for name, facts in cases.items()})])]
    sections.append(Section("Through the Taylor principle", [sweep_figure(points, threshold), sweep_table(points)]))
    claims = []
    for name, facts in cases.items():
        claims.append(_within_tolerance(f"Learners find the equilibrium where {name}.", [facts["errors"]]))
        sections.append(
            Section(name.capitalize(), [show({"IMARL": [facts]}) for show in (responses_figure, rules_table)])
        )
    results = {"cases": cases, "sweep": points, "least_inflation_response": threshold}
    title = "Do learners find the New Keynesian equilibrium?"
    return Reproduction(title, SOURCE, [*claims, *sweep_claims(points)], sections, results)
