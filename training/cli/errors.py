"""What the terminal shows when a command warns or fails."""

import contextlib
import errno
import sys
import warnings
from collections.abc import Iterator

import typer

from econ_env.errors import InputError, SimulationError


def _plain_warning(message: Warning | str, *where: object, **more: object) -> str:
    return f"Warning: {message}\n"


def _comes_from_ctrl_c(error: BaseException | None) -> bool:
    """Ctrl-C while Numba hands back a kernel's result arrives wrapped in a SystemError, or in several."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)


@contextlib.contextmanager
def friendly_errors(advice: str = "") -> Iterator[None]:
    """A mistake exits with 2 and a failure with 1, each with a message in place of a traceback."""
    formatter = warnings.formatwarning
    warnings.formatwarning = _plain_warning
    try:
        from training.runners.progress import saying_when_compiling  # here, so that --help need not load Numba

        with saying_when_compiling():
            yield
    except InputError as error:
        message, code = f"Error: {error}", 2
    except SimulationError as error:
        message, code = f"Error: {error}", 1
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        message, code = (f"Error: {error}. Free some space. {advice}", 1) if full else (f"Error: {error}.", 2)
    except (KeyboardInterrupt, SystemError) as error:
        if not _comes_from_ctrl_c(error):
            raise
        message, code = f"Interrupted. {advice}", 130
    else:
        return
    finally:
        warnings.formatwarning = formatter
    print(message.strip(), file=sys.stderr)
    raise typer.Exit(code)
