"""The two errors that the packages raise on purpose, and the wording that they share."""

import difflib
import importlib.util
from collections.abc import Iterable


class InputError(ValueError):
    """A mistake in what the user gave. The command line prints the message and exits with 2.

    Examples
    --------
    >>> import econ_env
    >>> try:
    ...     econ_env.make("macro-v0", horizon=0)
    ... except econ_env.InputError as error:
    ...     print(error)
    horizon: must be greater than or equal to 1, not 0
    """


class SimulationError(ArithmeticError):
    """A simulation or a training run failed, usually on a number that is not finite. The command line exits with 1.

    Examples
    --------
    >>> import numpy as np
    >>> import econ_env
    >>> economy = econ_env.make("macro-v0", horizon=4)
    >>> try:
    ...     economy.check_rewards({"firm": np.array([[1.0, np.inf]])})
    ... except econ_env.SimulationError as error:
    ...     print(str(error).split(".")[0])
    The reward of firm_1 in macro-v0 is no longer finite
    """


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    choices = list(known)
    close = difflib.get_close_matches(str(name), choices, n=1, cutoff=0.55)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    listed = ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else "")
    return InputError(f"Unknown {what} {name!r}.{hint} Choices: {listed or 'none'}.")


def as_clause(error: Exception) -> str:
    """Its message, to stand inside another sentence."""
    return str(error)[0].lower() + str(error)[1:].rstrip(".?")


def require_extra(extra: str, module: str, purpose: str) -> None:
    """Raise an error with the install command unless `module` is installed."""
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"{purpose} needs the package {module!r}. Install it with: pip install 'econ-env[{extra}]' "
            f"(in a checkout: pip install -c constraints.txt '.[{extra}]')"
        )
