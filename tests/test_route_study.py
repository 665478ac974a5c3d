"""A small version of studies/routes.py: the advice of docs/choosing.md must follow from it."""

import numpy as np
import pytest

from studies import routes, weather
from studies.route_table import ROUTES, Sampled

NAMED = {route.name: route for route in ROUTES}
GEV, PLAIN, POWERED = '`"gev"`', '`"exponential"`', '`"gumbel", power="weibull"`'
CHOSEN = [NAMED[name] for name in (GEV, PLAIN, POWERED)]


@pytest.fixture(scope="module")
def study():
    return routes.run(CHOSEN, 24)


@pytest.mark.parametrize("rough", [False, True])
def test_the_advised_routes_hold_and_the_others_fail(study, rough):
    def far(name, margin):
        return routes.summary(study[0][name, margin, rough])[:2, 1]

    for margin in weather.MARGINS:
        assert far(GEV, margin)[1] > 75
    for margin in ("weibull", "exponential"):
        bias, covers = far(POWERED, margin)
        assert abs(bias) < 7
        assert covers > 70
    bias, covers = far(PLAIN, "weibull")
    assert bias > 10
    assert covers < 40
    assert far(POWERED, "heavy")[0] < -25


def test_the_tables_have_a_cell_for_each_column(study, capsys):
    routes.print_tables(CHOSEN, *study)
    main = capsys.readouterr().out.split("## ")[1].strip().splitlines()[2:]
    assert [line.count("|") for line in main] == [9] * (2 + len(CHOSEN))


def test_a_shared_sample_and_power_give_what_a_user_gets():
    _, _, values, direction, _ = next(routes.versions(2, 36, 0))
    shared = Sampled(values, direction).levels(NAMED[f"{POWERED}, by sector"], 100, 0.95)
    options = {"dist": "gumbel", "power": "weibull", "direction": direction}
    np.testing.assert_allclose(shared, values.extremes.return_level(100, 0.95, **options))


def test_no_two_routes_share_a_name():
    assert len(NAMED) == len(ROUTES)


def test_an_unknown_route_lists_the_names(capsys):
    with pytest.raises(SystemExit):
        routes.main(["gumble"])
    assert POWERED in capsys.readouterr().err
