"""Whether compared methods cost the same, in words for a verdict's first sentence."""

from collections.abc import Mapping

OVER_BUDGET = 1.1  # trainers round up to whole batches
EQUAL = 1.25  # the largest ratio of steps that counts as equal
EQUAL_ON_ONE_BUDGET = 2.0  # the same where a method was offered the rest, but could not fit another epoch into it


def steps_in_words(steps: float) -> str:
    return f"{steps / 1e6:.3g} million" if steps >= 1e6 else f"{float(f'{steps:.3g}'):,.0f}"


def cost_clause(steps: Mapping[str, float], budget: int | None) -> str:
    """To end a sentence that compares methods which took so many `steps`. It is empty if they are not known."""
    if len(steps) < 2:
        return ""
    cheapest, dearest = min(steps, key=steps.__getitem__), max(steps, key=steps.__getitem__)
    least, most = steps[cheapest], steps[dearest]
    if budget and most <= OVER_BUDGET * budget and most <= EQUAL_ON_ONE_BUDGET * least:
        unspent = f", of which {cheapest} used {steps_in_words(least)}" if EQUAL * least < budget else ""
        return f", on a budget of {steps_in_words(budget)} steps each{unspent}"
    if most <= EQUAL * least:
        return f", at about {steps_in_words(most)} steps each"
    return f", but at unequal cost: {dearest} took {steps_in_words(most)} steps, and {cheapest} {steps_in_words(least)}"
