"""What is typed for an option reaches it whole, or is refused."""

from datetime import UTC, datetime

import click
import pytest

import sitelake
from sitelake.analytics.selection.options import Filters
from sitelake.cli import cli
from sitelake.cli.common import sorted_arguments
from sitelake.lake.settings import validated
from support import CATALOGUE, T0, quake, save, write

WITH_VALUES = [
    (name, option)
    for name, command in cli.commands.items()
    for option in command.params
    if isinstance(option, click.Option) and not option.is_flag
]


def test_every_option_takes_a_negative_value_in_either_form():
    for name, option in WITH_VALUES:
        context, flag = click.Context(cli.commands[name]), option.opts[-1]
        words, _ = sorted_arguments(context, [flag, "-3,-1", f"{flag}=-.5"])
        values = context.command.make_parser(context).parse_args(words)[0]
        assert values[option.name] == (["-3,-1", "-.5"] if option.multiple else "-.5"), flag


def test_every_option_refuses_a_missing_or_empty_value(run):
    for name, option in WITH_VALUES:
        flag = option.opts[-1]
        for words in ([flag], [flag, "--help"], [flag, "--workers=1"], [flag, " "], [f"{flag}="]):
            status, _, err = run(name, "lake", *words)
            assert (status, f"{flag} needs a value" in err) == (2, True), (name, words)


def test_a_map_south_of_the_equator(run, lake, inbox):
    rows = "".join(f"{-20 - i / 7},{-70 + i * 3 % 8 / 9},{6 - i * 5 % 8 / 4}\n" for i in range(8))
    write(inbox, {"felt.csv": "latitude,longitude,intensity\n" + rows})
    flags = ("--observations", inbox / "felt.csv", "--hypocentre", "-20.25,-70.5,40")
    assert run("map", lake.path, *flags, "--cell-km", 10)[0] == 0
    assert lake.sql("SELECT latitude, longitude FROM map_models").rows() == [(-20.25, -70.5)]


@pytest.mark.parametrize(
    "options", [{"stations": ""}, {"stations": ["A", " , "]}, {"where": ""}, {"since": ""}]
)
def test_python_refuses_an_empty_value(options):
    with pytest.raises(sitelake.InputError, match=next(iter(options))):
        validated(Filters, options, "psr")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2019/07/05", (2019, 7, 5)),
        ("2019-7-5", (2019, 7, 5)),
        ("20190705", (2019, 7, 5)),
        ("5 July 2019", (2019, 7, 5)),
        ("05.07.2019", (2019, 7, 5)),
        ("25/07/2019", (2019, 7, 25)),
        ("07/25/2019", (2019, 7, 25)),
        ("2019年7月5日", (2019, 7, 5)),
        ("2019年7月5日 3時19分", (2019, 7, 5, 3, 19)),
        ("2019-07-05T03", (2019, 7, 5, 3)),
        ("20190705031953", (2019, 7, 5, 3, 19, 53)),
        ("2019/07/05 03:19 JST", (2019, 7, 4, 18, 19)),
    ],
)
def test_times_are_read_as_in_tables(text, expected):
    assert validated(Filters, {"since": text}, "psr")["since"] == datetime(*expected, tzinfo=UTC)


@pytest.mark.parametrize("text", ["05/07/2019", "25/07/19", "2019", "July 2019", "5 July 2019 3pm"])
def test_a_doubtful_time_is_refused(text):
    with pytest.raises(sitelake.InputError, match=f"until is '{text}'"):
        validated(Filters, {"until": text}, "psr")


@pytest.fixture
def oddly_named(lake, inbox):
    write(inbox, {"e.csv": CATALOGUE.replace("q1", '"Izu/7, main"')})
    for i, code in enumerate(["A", "B", "C", "B,C", "Ito, east", "pier/2", "k=1"]):
        path = save(inbox / f"{i}.mseed", quake(i), network="", location="=," * (code == "k=1"))
        lake.ingest(path, events=inbox / "e.csv", station_code=code, unit="gal")
    return lake


def test_a_name_may_hold_a_comma_a_slash_or_an_equals_sign(run, oddly_named):
    def chosen(**options):
        return sorted(oddly_named.intensity(**options).records["station_id"])

    assert chosen(stations="A,B") == ["A", "B"]
    assert chosen(stations=["A, B", "C"]) == ["A", "B", "C"]
    assert chosen(stations="B,C") == ["B,C"]
    assert chosen(stations=["B", "C"]) == ["B", "C"]
    assert chosen(stations="pier/2,Ito, east,k=1", events="Izu/7, main") == [
        "Ito, east",
        "k=1",
        "pier/2",
    ]
    assert chosen(sensors="=,.HN") == ["k=1"]
    assert chosen(stations="k=1,B,C", sensors="k=1==,.HN,B,C=HN") == ["B,C", "k=1"]
    with pytest.raises(sitelake.InputError, match="no station A,B"):
        oddly_named.ssr(reference="A,B")

    event = "Izu/7, main"
    assert oddly_named.record(f"{event}/pier/2")[0].stats.station == "pier/2"
    assert run("exclude", oddly_named.path, f"{event}/pier/2", f"{event}/B,C")[0] == 0
    assert chosen() == ["A", "B", "C", "Ito, east", "k=1"]
    assert run("remove", oddly_named.path, "--record", f"{event}/B,C,{event}/k=1/=,.HN")[0] == 0
    assert run("remove", oddly_named.path, "--station", "Ito, east,A")[0] == 0
    left = oddly_named.sql("SELECT station_id FROM records ORDER BY 1")["station_id"]
    assert left.to_list() == ["B", "C", "pier/2"]


def test_debug_as_a_value_or_in_sql_is_not_the_flag(run, lake, inbox):
    write(inbox, {"e.csv": CATALOGUE})
    save(inbox / "a.mseed", quake())
    lake.ingest(inbox, unit="gal")
    assert run("exclude", lake.path, "q1/AAA", "--reason", "--debug")[0] == 0
    sql = "--debug\nSELECT reason, origin_time FROM exclusions, events"
    assert (
        f'"reason":"--debug","origin_time":"{T0:%F}'
        in run("sql", lake.path, sql, "--format=json")[1]
    )
    assert run("exclude", lake.path, "q1/none", "--reason", "--debug")[0] == 1
    with pytest.raises(sitelake.InputError, match="no station none"):
        run("--debug", "exclude", lake.path, "q1/none")
