import pytest
import typer

from training.cli.errors import friendly_errors


def test_ctrl_c_inside_a_kernel_is_an_interruption(capsys):
    inner = SystemError("returned a result with an exception set")
    inner.__cause__ = KeyboardInterrupt()
    with pytest.raises(typer.Exit) as stopped, friendly_errors("Use --resume."):
        raise SystemError("returned a result with an exception set") from inner
    assert stopped.value.exit_code == 130 and capsys.readouterr().err == "Interrupted. Use --resume.\n"


def test_any_other_system_error_is_not_hidden():
    with pytest.raises(SystemError), friendly_errors():
        raise SystemError("a real fault") from ValueError()
