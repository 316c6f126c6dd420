"""The same returns, laid out as different people would, give the same data or a warning."""

import io
from collections import Counter
from math import inf

import numpy as np
import pytest

import lifetest as lt

pytestmark = pytest.mark.filterwarnings("error::lifetest.InferenceWarning")

NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
LABELS = {
    "names": lambda i: NAMES[(i + 7) % 12],
    "iso": lambda i: f"{2023 + (i + 7) // 12}-{(i + 7) % 12 + 1:02}",
    "quarters": lambda i: f"Q{(i + 2) % 4 + 1} {2020 + (i + 2) // 4}",
    "year first": lambda i: f"{2020 + i // 4}-Q{i % 4 + 1}",
    "numbers": lambda i: f"Week {i}",
}


def read(text):
    return lt.read(io.StringIO(text.replace("|", "\n")))


def rows_of(data):
    return dict(zip(zip(data.lower, data.upper, strict=True), data.count, strict=True))


def chart(labels, shipments=8, warranty=inf, to_come=0, rows=1, columns=1, unseen="", zero="0", mean=12):
    """The text, and what it records."""
    label, rng, truth = LABELS[labels], np.random.default_rng(1), Counter()
    periods = range(1, shipments + to_come + 1)[::columns]
    lines = []
    for i in range(shipments):
        returns = rng.poisson(mean, min(shipments - i, warranty))
        truth += Counter({(age, age + 1): n for age, n in enumerate(returns)})
        truth[len(returns), inf] += 1000 - returns.sum()
        cells = (
            "" if j <= i else unseen if j - i > len(returns) else returns[j - i - 1] or zero for j in periods
        )
        lines.append(",".join(map(str, [f"Lot {i}" if labels == "numbers" else label(i), 1000, *cells])))
    return "|".join([",".join(["Batch", "Shipped", *map(label, periods)]), *lines[::rows]]), dict(truth)


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("rows", [1, -1])
@pytest.mark.parametrize(("warranty", "to_come"), [(inf, 0), (inf, 3), (3, 0), (5, 4)])
def test_blanks_to_come_or_after_the_warranty_are_not_periods_without_returns(
    labels, rows, warranty, to_come
):
    text, truth = chart(labels, warranty=warranty, to_come=to_come, rows=rows)
    assert rows_of(read(text)) == truth


@pytest.mark.parametrize("labels", ["names", "iso", "quarters"])
@pytest.mark.parametrize("rows", [1, -1])
def test_the_newest_period_may_come_first(labels, rows):
    text, truth = chart(labels, shipments=15, rows=rows, columns=-1)
    assert rows_of(read(text)) == truth


def test_a_pivot_table_leaves_its_zeros_blank():
    text, truth = chart("iso", shipments=14, zero="", mean=1)
    assert rows_of(read(text)) == truth
    text, truth = chart("iso", shipments=24, warranty=12, zero="", mean=1)
    assert rows_of(read(text)) == truth


@pytest.mark.parametrize("labels", ["iso", "numbers"])
@pytest.mark.parametrize("mean", [0.3, 1, 3])
@pytest.mark.parametrize(("shipments", "warranty"), [(4, 2), (6, 3), (10, 5)])
def test_blank_zeros_beside_a_warranty_are_read_rightly_or_doubted(labels, mean, shipments, warranty):
    layout = {"shipments": shipments, "warranty": warranty, "mean": mean}
    text, truth = chart(labels, zero="", **layout)
    try:
        found = rows_of(read(text))
    except (lt.InferenceWarning, lt.DataError):
        with pytest.raises((lt.InferenceWarning, lt.DataError), match=r"(?i)write 0"):
            read(text)
        found = rows_of(read(chart(labels, **layout)[0]))
    assert found == truth


def test_a_table_without_returns_may_have_months_to_come():
    assert rows_of(read("Month,Shipped,Jul,Aug,Sep|Jun,9,0,0,|Jul,8,,0,")) == {(1, inf): 8, (2, inf): 9}


def test_shipments_of_one_age_may_end_alike():
    data = read("Lot,Shipped,1,2,3|a,9,0,1,|b,9,1,0,|c,9,1,,")
    assert rows_of(data) == {(0, 1): 2, (1, 2): 1, (1, inf): 8, (2, inf): 16}


def test_a_period_may_have_two_shipments():
    data = read("Lot,Shipped,Week 1,Week 2|a,9,1,1|b,9,0,1|c,9,,1|d,9,,0")
    assert rows_of(data) == {(0, 1): 2, (1, 2): 2, (1, inf): 17, (2, inf): 15}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (chart("iso", to_come=3, unseen="0")[0], "Nothing came back in the last 3 periods"),
        (chart("names", warranty=3, unseen="0")[0], "Nothing came back in the ages beyond 3"),
        ("Month,Shipped,Jul,Aug,Sep|Jun,50,1,1,|Jul,50,,1,", "taken to be still to come"),
        ("Month,Shipped,Jul,Aug,Sep|Jun,50,1,1,|Jul,50,,1,1|Aug,50,,,1", "after the end of the warranty"),
        ("Month,Shipped,Jul,Aug,Sep|Jun,900,30,30,30|Jul,900,,30,|Aug,900,,,30", "that end row 3"),
        ("Lot,Shipped,M1,M2,M3|a,863,,,1|b,863,,1,|c,863,,,", "some blanks seem to mean no returns"),
        ("Lot,Shipped,1,2,3,4|a,900,1,2,6,7|b,900,2,7,3,|c,900,2,,,", "some blanks seem to mean no returns"),
        ("Month,Shipped,Jul,Aug,Sep|Jun,900,1,1,|Jul,900,,2,|Aug,900,,,3", "they may be after the end"),
        ("Month,Shipped,Jul,Aug,Sep|Jun,900,,,|Jul,900,,,", "Every period is blank"),
    ],
)
def test_a_doubtful_silence_draws_a_warning(text, message):
    with pytest.warns(lt.InferenceWarning, match=message):
        read(text)


def test_ages_that_begin_with_blank_zeros_do_not_pass_for_a_calendar():
    with pytest.warns(lt.InferenceWarning) as caught:
        read("Lot,Shipped,1,2,3,4|a,900,,2,6,7|b,900,,7,3,|c,900,2,8,,")
    assert "some blanks seem to mean no returns" in str(caught[0].message)


@pytest.mark.parametrize("periods", ["2024-01-24,2024-01-31,2024-02-07", "Feb-24,Mar-24,Apr-25"])
def test_uneven_periods_are_refused(periods):
    with pytest.raises(lt.DataError, match="whole months or quarters"):
        read(f"Month,Shipped,{periods}|Jan-24,90,1,2,3")


def test_a_forecast_doubts_survivors_beyond_the_warranty():
    def forecast(oldest):
        data = lt.LifeData([0, 1, 2, 2, oldest], [1, 2, 3, inf, inf], [12, 21, 26, 1000, 1000])
        return lt.predict.forecast(lt.fit(data, "weibull", "mle", seed=1, resamples=199), warranty=3)

    with pytest.warns(lt.InferenceWarning, match="1,000 units count as running beyond the age 3"):
        too_low = forecast(9)
    assert forecast(3)["total"].iloc[-1] > 2 * too_low["total"].iloc[-1]


def test_a_sample_size_beside_failures_is_not_dropped():
    with pytest.raises(lt.DataError) as caught:
        read("Hours,Sample size,Failures|168,77,0|500,77,0|1000,77,0")
    assert "at_risk" in str(caught.value)
    assert all("Sample size" in choice["columns"].values() for choice in caught.value.choices)


# Of 7,000 units, 12 + 15 + 17 return at the first age, 21 + 24 at the second, 26 at the third.
THREE_SHIPMENTS = {(0, 1): 44, (1, 2): 45, (2, 3): 26, (1, inf): 2583, (2, inf): 2361, (3, inf): 1941}


@pytest.mark.parametrize(
    "text",
    [
        "Month,Built,Jul,Aug,Sep|Jun,2000,12,21,26|Jul,2400,,15,24|Aug,2600,,,17",
        "Month,Jul,Aug,Sep,Shipped|Jun,12,21,26,2000|Jul,,15,24,2400|Aug,,,17,2600",
        "Month,Jul,Aug,Sep,Total,Sold|Jun,12,21,26,59,2000|Jul,,15,24,39,2400|Aug,,,17,17,2600",
        "Sep,Aug,Jul,Shipped,Month|26,21,12,2000,Jun|24,15,,2400,Jul|17,,,2600,Aug|67,36,12,7000,Total",
        "Plant,Type,Month,Sold,Jul,Aug,Sep|A,x,Jun,2000,12,21,26|A,x,Jul,2400,0,15,24|A,x,Aug,2600,0,0,17",
        "Lot,Month 1,Month 2,Month 3,Units|a,12,21,26,2000|b,15,24,,2400|c,17,,,2600",
        "Lot,1,2,3,Shipped|a,12,21,26,2000|b,15,24,,2400|c,17,,,2600",
    ],
)
def test_the_first_reading_offered_for_an_unusual_chart_is_the_chart(text):
    with pytest.raises(lt.DataError, match="like a warranty table") as caught:
        read(text)
    first = caught.value.choices[0]
    assert f"named as in `columns={first['columns']}`" in str(caught.value)
    assert rows_of(lt.read(io.StringIO(text.replace("|", "\n")), **first)) == THREE_SHIPMENTS


def test_a_chart_without_sizes_is_asked_for_them():
    with pytest.raises(lt.DataError, match="needs a column of the numbers shipped"):
        read("Month,Jul,Aug,Sep|Jun,12,21,26|Jul,,15,24|Aug,,,17")


def test_numbered_covariates_are_not_periods():
    with pytest.raises(lt.DataError) as caught:
        read("y,x1,x2,x3|900,1,4,2|700,3,5,6|800,2,7,9")
    assert "warranty" not in str(caught.value)


def test_two_columns_of_months_draw_a_warning():
    with pytest.warns(lt.InferenceWarning, match="from the months in 'Sale', not 'Made'"):
        data = read("Sale,Made,Sold,Jul,Aug,Sep|Jun,Apr,2000,12,21,26|Jul,May,2400,,15,24|Aug,Jul,2600,,,17")
    assert rows_of(data) == THREE_SHIPMENTS


def test_a_mistyped_first_period_is_not_dropped_in_silence():
    with pytest.warns(lt.InferenceWarning, match="are not used: 'Mnth 1'"):
        read("Lot,Shipped,Mnth 1,Month 2,Month 3|a,2000,12,21,26|b,2400,15,24,")


@pytest.mark.parametrize(
    ("text", "example", "offered"),
    [
        ("Month,Built,Jul,Aug,Back|Jun,900,12,21,33|Jul,800,,15,15", "Built", ["Built"]),
        ("Month,Jul,Aug,Back|Jun,12,21,33|Jul,,15,15", "HEADER", []),
        ("Month,Built,Jul,Aug,Cost|Jun,900,12,21,660|Jul,800,,15,300", "HEADER", ["Built", "Cost"]),
    ],
)
def test_the_sizes_are_neither_guessed_nor_taken_from_the_sums_of_returns(text, example, offered):
    with pytest.raises(lt.DataError, match=f"'shipped': '{example}'}}`. If not") as caught:
        read(text)
    assert [x["columns"]["shipped"] for x in caught.value.choices if "shipped" in x["columns"]] == offered
