"""Tables of parameters inside others."""

import econ_env
from econ_env.shocks import ShockProcess


def test_a_table_that_is_given_in_part_keeps_the_rest_of_its_default():
    class Shocks(econ_env.Params):
        technology: ShockProcess = ShockProcess(persistence=0.9, std=0.02)

    class Own(econ_env.Params):
        shocks: Shocks = Shocks()
        other: Shocks = Shocks(technology={"persistence": 0.5})

    given = Own.parse({table: {"technology": {"std": 0.03}} for table in ("shocks", "other")})
    assert given.shocks.technology == ShockProcess(persistence=0.9, std=0.03)
    assert given.other.technology == ShockProcess(persistence=0.5, std=0.03)
