"""A file is read rightly, or the right reading is among the error's choices. There is no third outcome."""

import io
import pickle
import random
import sys
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from math import inf
from pathlib import Path

import pandas as pd
import pytest

import lifetest as lt
from lifetest.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::lifetest.InferenceWarning")

FILES = Path(__file__).parents[2] / "data" / "layouts"
EXPECTED = pd.read_csv(FILES / "expected.csv", index_col="file")
events = lt.LifeData.from_events


def read(text, **options):
    return lt.read(io.StringIO(text.replace("|", "\n")), **options)


def units(data):
    """The table, whatever the order and the grouping of its rows."""
    found = Counter()
    for *row, count in zip(data.lower, data.upper, data.entry, data.count, strict=True):
        found[tuple(row)] += count
    return +found


def is_right(data, name):
    expected = EXPECTED.loc[name]
    if (data.units, data.failures) != (expected["units"], expected["failures"]):
        return False
    fit = lt.fit(data, "weibull", "mle")
    return [fit.estimate(x) for x in ("shape", "scale")] == pytest.approx(
        [*expected[["shape", "scale"]]], 1e-4
    )


@pytest.mark.parametrize("name", EXPECTED.index.drop("inspections-no-total.csv"))
def test_each_kind_of_file(name):
    try:
        readings = [lt.read(FILES / name)]
    except lt.DataError as error:
        if EXPECTED.loc[name, "may_ask"] == "no":
            raise
        readings = [lt.read(FILES / name, **choice) for choice in error.choices]
    assert any(is_right(data, name) for data in readings)


def test_inspections_without_the_number_on_test():
    with pytest.raises(lt.DataError, match="number on test, as in `units="):
        lt.read(FILES / (name := "inspections-no-total.csv"))
    assert is_right(lt.read(FILES / name, units=30), name)
    with pytest.raises(lt.DataError, match="16 units were on test, but the table has 17"):
        lt.read(FILES / name, units=16)


def test_a_unit_that_ends_after_the_as_of_date_is_a_survivor():
    data = lt.read(FILES / "ends-after-as-of.csv", as_of="2023-06-01")
    assert data == events([59, 27, 143, 120, 79], [1, 1, 0, 0, 1])


STATUSES = [
    ("Status", "F", "S", None),
    ("Failed", "1", "0", None),
    ("Censored", "0", "1", None),
    ("cens", "1", "0", None),
    ("cens", "0", "1", None),
    ("E", "1", "0", None),
    ("status", "2", "1", None),
    ("Failure Mode", "Wear", "Censored", None),
    ("Zustand", "ausgefallen", "zensiert", None),
    ("Censoring Indicator", "Failed", "Right", "Left"),
    ("censored", "none", "right", "left"),
    ("c", "0", "1", "-1"),
    ("Event", "exact", "right censored", "left censored"),
    ("Status (1 = failed; 2 = suspended; 3 = left censored)", "1", "2", "3"),
]
TIMES = [
    "Hours",
    "time",
    "Thousands of Cycles",
    "Laufzeit",
    "durée (h)",
    "T",
    "Strength (MPa)",
    "Sets Printed",
]
SPARE = {
    "DegreesC": lambda rng, i: rng.choice([80, 125, 150]),
    "rownames": lambda rng, i: i + 1,
    "Serial": lambda rng, i: f"A{1000 + 7 * i}",
    "Plant": lambda rng, i: rng.choice([1, 2]),
}


def generated(rng):
    """A file's text, and the data that it was written from."""
    n, (header, *codes) = rng.randint(6, 12), rng.choice(STATUSES)
    kinds = [i % (3 if codes[2] else 2) for i in rng.sample(range(n), n)]
    times, counts, entries = rng.sample(range(20, 990), n), [1] * n, [0] * n
    columns = {rng.choice(TIMES): times, header: [codes[kind] for kind in kinds]}
    if rng.random() < 0.4:
        columns[rng.choice(["Count", "n_events", "Anzahl", "qty"])] = counts = [
            1,
            7,
            *rng.choices([1, 2, 5], k=n - 2),
        ]
    if rng.random() < 0.25:
        columns[rng.choice(["entry", "Entry time", "start"])] = entries = [
            t // rng.choice([2, 3, 999]) for t in times
        ]
    for name in rng.sample(list(SPARE), rng.randint(0, 2)):
        columns[name] = [SPARE[name](rng, i) for i in range(n)]
    names = rng.sample(list(columns), len(columns))
    rows = [names, *([str(columns[name][i]) for name in names] for i in range(n))]
    if (way := rng.choice([",", "\t", "|", "ruled"])) == "ruled" and any(" " in x for x in columns[header]):
        way = ","
    lines = ["  ".join(x.rjust(len(name) + 4) for x, name in zip(row, names, strict=True)) for row in rows]
    lines = (
        ["Made-up test of 12 valves", "", lines[0], "-" * 30, *lines[1:]]
        if way == "ruled"
        else map(way.join, rows)
    )
    lower = [entry if kind == 2 else t for t, entry, kind in zip(times, entries, kinds, strict=True)]
    upper = [inf if kind == 1 else t for t, kind in zip(times, kinds, strict=True)]
    return "\n".join(lines), lt.LifeData(lower, upper, counts, entries)


def test_generated_layouts_have_no_third_outcome():
    rng, at_once = random.Random(1), 0
    for _ in range(300):
        text, expected = generated(rng)
        try:
            readings = [lt.read(io.StringIO(text))]
            at_once += 1
        except lt.DataError as error:
            offers = error.choices
            readings = [lt.read(io.StringIO(text), **choice) for choice in offers]
            named = [x.get("columns", {}).get(role) for x in offers for role in ("time", "count")]
            assert {"DegreesC", "rownames"}.isdisjoint(named), text
        assert units(expected) in map(units, readings), text
    assert at_once > 150


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "time,type|5,Left|8,Exact|9,Right",
            {"columns": {"status": 2}, "failure": ["left", "exact"]},
            [(0, 5), (8, 8), (9, inf)],
        ),
        ("time,nondetect,censored|5,1,0|8,0,0|9,0,1", {}, [(0, 5), (8, 8), (9, inf)]),
        ("time,flag|5,1|8,0", {"columns": {"left_censored": "flag"}}, [(0, 5), (8, 8)]),
        ("time,Censored (left)|5,1|8,0", {"failure": 0}, [(0, 5), (8, 8)]),
        (
            "lower,upper,status|5,,Left|8,,Failed|2,4,Interval|9,9,Right",
            {},
            [(0, 5), (8, 8), (2, 4), (9, inf)],
        ),
        ("inspection,failed|9,0|4,1", {}, [(9, inf), (0, 4)]),
        ("hours,failure date|5,2024-01-01|8,", {}, [(5, 5), (8, inf)]),
        ("inspection,failures,at risk|1,1,4|2,1,2", {}, [(0, 1), (1, inf), (1, 2), (2, inf)]),
        ("inspection,failures,left|1,1,2|2,1,1", {"columns": {"remaining": 3}}, [(0, 1), (1, 2), (2, inf)]),
        (
            "age,cracked,not cracked|4,1,1|9,1,1",
            {"columns": {"failures": 2, "passed": 3}},
            [(0, 4), (4, inf), (0, 9), (9, inf)],
        ),
        ("HoursL HoursU Category|2 4 F|9 9 C", {}, [(2, 4), (9, inf)]),
        ("time|0|2|3+", {"rounded_to": 1}, [(0, 0.5), (1.5, 2.5), (3, inf)]),
        ("time|0|2", {"rounded_to": 2, "rounding": "down"}, [(0, 2), (2, 4)]),
        ("time|36:30:00|1 days 00:00:00", {}, [(36.5, 36.5), (24, 24)]),
        (
            "Sold,Date,Feb-24,Mar-24,Total|2,Jan-24,0,1,1|1,Feb-24,0,1,1|Total,,0,2,2",
            {},
            [(1, 2), (0, 1), (2, inf)],
        ),
        (
            "Month,Shipped,Nov,Dec,Jan|Nov,2,1,0,0|Dec,1,,0,1|Jan,1,,,",
            {},
            [(0, 1), (1, 2), (3, inf), (1, inf)],
        ),
        ("Ship,Week 1,Week 2|2,1,0|1,,", {}, [(0, 1), (2, inf), (1, inf)]),
    ],
)
def test_kinds_of_row(text, options, expected):
    assert units(read(text, **options)) == Counter((*row, 0) for row in expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,event|12,1|,0|5,1", "give the age that it had reached"),
        ("time,serial|12,a|,b|5,c", "give the age that it had reached"),
        ("time,event|12,0|,1|5,1", "write <t"),
        ("time,event|12,1|abc,0", "must be a number"),
        ("time,event|12,1|-3,0", "at least 0"),
        ("lower,upper|1,2|5,-7", "at least 0"),
        ("time,status|5,Interval|8,Failed", "two times"),
        ("inspection,cumulative failures,removed|1,5,0|2,3,4", "cannot fall"),
        ("hours,inspected,failed|1,5,7|2,3,1", "than were inspected"),
        ("time,n.risk,n.event|1,5,1|2,9,1", "must fall"),
        ("Lot,Qty,1,2,3|a,9,1,1,1|b,9,1,1,0|c,9,1,0,0", "which periods"),
        ("Month,Shipped,Jul,Aug|Jun,2,2,1", "more returns than units"),
        ("Month,Shipped,Jul,Aug|Apr,9,2,1", "before the first period"),
    ],
)
def test_no_error_advises_dropping_units(text, message):
    with pytest.raises(lt.DataError, match=message) as caught:
        read(text)
    assert "skip" not in str(caught.value)
    assert caught.value.choices == []


@pytest.mark.parametrize(
    ("text", "skip", "message"),
    [
        ("time,event|12,1|,0|5,1", "incomplete", "row 3 had not failed.*shorter"),
        ("time,event|12,1|9,0|5,1", 2, "row 2 had failed.*longer"),
        ("left,right|1,2|5,-1", 3, "had not failed"),
        ("time,serial|12,a|,b", "incomplete", "may not have failed"),
        ("time|0|4", "zeros", "worked at first"),
    ],
)
def test_a_skip_of_one_outcome_is_doubted(text, skip, message):
    with pytest.warns(lt.InferenceWarning, match=message):
        read(text, skip=skip)


@pytest.mark.filterwarnings("error")
def test_harmless_columns_and_skips_draw_no_warning():
    assert (
        read("time,status,age,sex|9,1,70,1|20,0,64,2|7,1,1,1|8,0,5,2|End of the list", skip="4-6").units == 2
    )


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Millions of Cycles", "millions of cycles"),
        ("Hours (thousands)", "thousands of hours"),
        ("cycles x 1000", "x 1000 cycles"),
        ("10^6 cycles", "10^6 cycles"),
        ("Megacycles", "megacycles"),
        ("Betriebsstunden", "hours"),
    ],
)
def test_a_scaled_unit_is_reported_whole(header, unit):
    assert f"as times in {unit} (" in read(f"{header}|3|5").account.replace("'", "")


def test_a_strength_is_neither_an_age_nor_a_time(tmp_path, capfd):
    (path := tmp_path / "fibres.csv").write_text("Strength (GPa)\n2.1\n2.9\n3.3\n1.7\n2.6\n")
    assert main(["compare", str(path), "--family", "weibull"]) == 0
    assert {"age", "time", "times", "life"}.isdisjoint("".join(capfd.readouterr()).split())


@pytest.mark.parametrize("name", ["dates.xls", "dates.ods"])
def test_other_workbooks(name):
    assert lt.read(FILES / name, as_of="2024-03-01") == events([30, 50], [1, 0])


def test_a_column_says_on_which_side_a_row_is_truncated():
    data = read("time,Truncation Time,Truncation Type|30,10,Left|50,,None|43,100,Right")
    assert data == events([30, 50, 43], entry=[10, 0, 0], right_truncation=[inf, inf, 100])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("age,cracked,not cracked|4,1,7|9,2,8", lt.LifeData([0, 4, 0, 9], [4, inf, 9, inf], [1, 7, 2, 8])),
        (
            "AGE,TIME0,TIME1,CENSOR,EVENT|43,0,6,1,1|43,9,56,1,2|43,56,88,0,3",
            events([6, 56, 88], [1, 1, 0], 1, [0, 9, 56]),
        ),
        ("time1,time2,E|0,6,1|9,56,0", events([6, 56], [1, 0], 1, [0, 9])),
        ("conc,cen|1.2,TRUE|3.4,FALSE", lt.LifeData([0, 3.4], [1.2, 3.4])),
    ],
)
def test_the_right_reading_is_among_the_choices(text, expected):
    with pytest.raises(lt.DataError) as caught:
        read(text)
    assert units(expected) in [units(read(text, **choice)) for choice in caught.value.choices]


@pytest.mark.filterwarnings("error::polars.exceptions.PerformanceWarning")
def test_other_frames_and_durations():
    import polars as pl
    import pyarrow as pa

    columns = {"time": [5.0, 8.0], "failed": [True, False]}
    for frame in (pl.DataFrame(columns), pl.LazyFrame(columns), pa.table(columns)):
        assert lt.read(frame) == events([5, 8], [1, 0])
    spans = pd.DataFrame({"time": pd.to_timedelta([36, 48], "h"), "entry": pd.to_timedelta([24, 0], "h")})
    assert lt.read(spans) == lt.read(pl.from_pandas(spans)) == events([36, 48], entry=[24, 0])
    assert "in days" in lt.read(spans.iloc[1:]).account


def test_a_summary_in_an_index_of_any_kind():
    for kind in ("object", "str", "string[pyarrow]", "large_string[pyarrow]", "category"):
        with pytest.raises(lt.DataError, match="totals"):
            lt.read(pd.DataFrame({"time": [4, 9, 9]}, pd.Index(["a", "b", "Max"], dtype=kind)))


def test_threads_leave_the_filters_of_warnings_alone():
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert {x.units for x in pool.map(lt.read, [FILES / "dictionary-sheet.xlsx"] * 40)} == {8}
    assert warnings.filters == before


def test_choices_say_what_they_mean_and_keep_the_users_options():
    with pytest.raises(lt.DataError, match=r"1\. 3 units, 2 failed, times 5 to 9: `failure=2") as caught:
        read("time;status|5,0;2|8;1|9;2", decimal=",")
    assert caught.value.choices == [{"decimal": ",", "failure": 2}, {"decimal": ",", "failure": 1}]
    assert pickle.loads(pickle.dumps(caught.value)).choices == caught.value.choices


@pytest.mark.parametrize(("typed", "status"), [("7\nx\n1\n", 0), ("\n", 2)])
def test_a_terminal_is_asked(typed, status, monkeypatch, capfd):
    monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
    for stream in (sys.stdin, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    assert main(["fit", str(FILES / "status-1-2.csv"), "--method", "mle"]) == status
    out, err = capfd.readouterr()
    assert ("Next time, give --failure 2" in err, "8 units, 5 failures" in out) == (not status,) * 2
