"""The command names the option that a user left out."""

import re

import pytest
from advice.harness import Case, following
from command_files import levels_of, run, stations, winds

import xr_extremes as xe

ASK = "--dist gumbel --periods 50"
WIND = xe.wind.speed_and_direction(*winds().values()).rename(wind_direction="dd")


@pytest.fixture(scope="module", autouse=True)
def in_a_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("options"))
        WIND.to_netcdf("wind.nc")
        table = stations().to_dataframe().reset_index()
        table[["time", "station", "gust"]].to_csv("s.csv", index=False)
        places = table[["station", "lon", "lat"]].drop_duplicates()
        places.to_csv("places.csv", index=False)
        places.assign(roughness=0.03).to_csv("rough.csv", index=False)
        yield


def with_advised_direction():
    said = run(f"levels wind.nc --sectors 4 {ASK} -o a.csv").err
    assert "array" not in said
    advice = re.search(r"--direction \w+", said)[0]
    return levels_of(f"wind.nc --sectors 4 {advice} {ASK}")


def with_advised_stations(name):
    assert "--stations" in run(f"levels s.csv {name} {ASK} -o a.csv").err
    return levels_of(f"s.csv --stations {name} {ASK}")


CASES = [
    Case(
        "cli.records._require_direction",
        "--sectors needs",
        lambda: levels_of(f"wind.nc --sectors 4 {ASK}"),
        with_advised_direction,
        lambda: WIND.wind_speed.extremes.return_level(
            [50], dist="gumbel", direction=WIND.dd, sectors=4
        ),
    ),
    Case(
        "tables.roles._refuse_stations",
        "a table of stations",
        lambda: levels_of(f"s.csv places.csv {ASK}"),
        [lambda: with_advised_stations("places.csv"), lambda: with_advised_stations("rough.csv")],
        lambda: stations().gust.extremes.return_level([50], dist="gumbel"),
    ),
]

test_advice = following(CASES)
