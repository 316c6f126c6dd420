"""The words by which headers, units and statuses are known, in lower case and without punctuation."""

import re
import unicodedata

from lifetest.reading import translations


def _plain(text: str) -> str:
    return "".join(x for x in unicodedata.normalize("NFD", text) if not unicodedata.combining(x))


def _words(*texts: str) -> frozenset[str]:
    """Each also without its accents, and with its umlauts spelt out."""
    words = {" ".join(word.split()) for text in texts for word in text.split(",")} - {""}
    spelt = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
    return frozenset(x for word in words for x in (word, _plain(word), word.translate(spelt)))


UNITS = {
    spelling: unit
    for unit, spellings in {
        "milliseconds": "ms, millisecond",
        "seconds": "s, sec, secs, second",
        "minutes": "min, mins, minute",
        "hours": "h, hr, hrs, hour",
        "days": "d, day",
        "weeks": "wk, wks, week",
        "months": "mo, month",
        "years": "yr, yrs, year",
        "cycles": "cycle",
        "kilocycles": "kcycles, kilocycle",
        "megacycles": "mcycles, megacycle",
        "kilohours": "khours, khrs",
        "revolutions": "revs",
        "operations": "actuations",
        "km": "kilometres, kilometers",
        "miles": "mi, mile",
    }.items()
    for spelling in {unit, *_words(spellings, translations.UNITS.get(unit, ""))}
}

# Headers without their unit and without the words in FILLERS.
FILLERS = _words("in, of, the, at, is, was", translations.FILLERS)
HEADERS = {
    "time": _words(
        """time, times, life, lives, lifetime, lifetimes, life time, lifespan, duration, durations, ttf, tte,
        time to failure, times to failure, to failure, failure time, failure times, fail time, time failure,
        failure age, age failure, time to event, event time, event times, survival time, survival times,
        survival, futime, follow up, follow up time, observed time, test time, time on test, on test,
        operating time, operating, running time, run time, runtime, run, service time, time service, service,
        service life, fatigue life, elapsed time, elapsed, time to breakdown, breakdown time, exit, exit age,
        age exit, exit time, time failed, time to f or s, state end time, time to failure or suspension,
        stime, surv time, time to death, uptime, until failure, time until failure, time before failure"""
    ),
    "lower": _words(
        """lower, lower bound, lower limit, lower time, time lower, lower end, left, left end, left bound, lo,
        low, lb, l, from, time from, from time, interval start, start interval, last inspected, last good,
        last inspection, previous inspection, time left, left time, time 1, xl"""
    ),
    "upper": _words(
        """upper, upper bound, upper limit, upper time, time upper, upper end, right, right end, right bound,
        hi, high, ub, to, time to, to time, interval end, end interval, first bad, time right, right time,
        time 2, xr"""
    ),
    "inspection": _words(
        """inspection, inspections, inspection time, inspection times, time inspection, inspection age,
        readout, readout time, read point, check time"""
    ),
    "start": _words(
        """start, started, start date, date started, start time, begin, install date, installed,
        installation date, date installed, installed on, service date, date service, commissioned, date in,
        date on, on date"""
    ),
    "end": _words(
        """end, ended, end date, date ended, end time, stop, stopped, stop date, stop time, finish, exit date,
        failure date, date failed, date failure, fail date, failed on, event date, removal date, date removed,
        failed date, removed date, last seen, date out, date off, off date"""
    ),
    "entry": _words(
        """entry, entry age, age entry, entry time, time entry, entry date, entered, enter, truncation,
        left truncation, truncation time, truncation age, delayed entry"""
    ),
    "status": _words("status, failure status, event status, fustat"),
    "failed": _words(
        """failed, failure, fail, has failed, event, event observed, observed, delta, δ, dead, died, death,
        failure indicator, event indicator, failure flag, broken, uncensored"""
    ),
    "censored": _words(
        """censored, right censored, suspended, suspension, survived, runout, run out, alive, still running,
        not failed, unfailed"""
    ),
    "count": _words(
        """count, counts, n, freq, frequency, qty, quantity, units, number units, no units, n units,
        unit count, number items, number state, multiplicity, sample size, case weight, case weights"""
    ),
    "failures": _words(
        """failures, number failed, number failures, no failed, no failures, n failed, n failures,
        num failed, num failures, failure count, units failed, failed units, new failures, deaths, events,
        number deaths, n event, n events, number events, num events, n fail, n deaths, returns, fails"""
    ),
    "cumulative": _words("total failures, total failed, failures to date, failed to date, failures so far"),
    "at_risk": _words("at risk, n risk, n at risk, number at risk, no at risk, units at risk, risk set"),
    "inspected": _words(
        """inspected, number inspected, n inspected, no inspected, units inspected, tested, number tested,
        n tested, units tested, examined, number examined, trials"""
    ),
    "left_censored": _words(
        """left censored, left censoring, nondetect, non detect, not detected, below lod, below loq, bdl,
        below detection, below detection limit"""
    ),
    "removed": _words(
        """removed, removal, removals, r, ri, r i, withdrawn, withdrawal, withdrawals, number removed,
        number removals, no removed, n removed, num removed, units removed, removed units, number withdrawn,
        number withdrawals, no withdrawn, n withdrawn, units withdrawn, suspensions, number suspended,
        number censored, n censored, n censor, survivors"""
    ),
}
# These get their role only if no header in HEADERS has it: beside `time`, `age` is a covariate.
WEAK = {
    "time": _words(
        """t, x, xi, x i, ti, t i, age, mileage, distance, odometer, usage, strength, breaking strength,
        tensile strength, breaking stress, breaking load, failure load, failure stress, load failure,
        stress failure, breakdown voltage"""
    ),
    # Programs disagree on whether 1 is a failure in these, so their values must be words, such as "failed".
    "status": _words(
        """cens, censor, censoring, censor code, censoring indicator, censoring status, censor flag,
        censoring type, state, outcome, result, condition, f s, s f, f or s, state f or s, failed suspended,
        pass fail, event type, censoring variable, censoring code, censoring codes, censored indicator, fail
        no fail indicator"""
    ),
}
HEADERS = {role: words | _words(translations.HEADERS.get(role, "")) for role, words in HEADERS.items()}
WEAK = {role: words | _words(translations.WEAK[role]) for role, words in WEAK.items()}
# These say "censoring", and authors differ on what 1 means under them.
CENSORING = _words("censura, censure, zensur")
# Two headers that differ only in such a pair of words are the ends of an interval.
ENDS = {
    "lower": "upper",
    "l": "u",
    "left": "right",
    "lo": "hi",
    "low": "high",
    "from": "to",
    "lb": "ub",
    "0": "1",
}
# In a warranty table: the number of units that went into service.
SHIPPED = _words(
    """shipped, shipments, shipment, ship, ship qty, ship quantity, qty shipped, quantity shipped,
    units shipped, number shipped, sold, sales, units sold, volume, produced, production, installed,
    quantity service, units service, service, population, fleet"""
)
# With a unit these name a time, as in `Test hours` and `Cycles at failure`.
QUALIFIERS = _words("test, running, failure, accumulated, engine, flight")
# Headers that have a role, but often mean something else.
AMBIGUOUS = _words("n, units, sample size, freq, frequency, r, entry, truncation")
# Bounds that, beside a time column, may make each failure an interval.
INSPECTION_BOUNDS = _words(
    "last inspected, last good, last inspection, previous inspection, first bad, time 2"
)
# These lower bounds may be the ages at which observation began.
PERIOD_STARTS = _words("time 0, t 0, time 1, from, time from, from time")
# These may count the units still on test, not those withdrawn.
REMAINING = _words("survivors, survived, alive, still running, not failed, unfailed, passed, ok, good")
# These removals are numbers of units even if all are 0 or 1.
REMOVAL_COUNTS = frozenset(
    phrase for phrase in HEADERS["removed"] if re.search(r"\b(r|ri|n|no|num|number|units)\b", phrase)
)
LABELS = _words(
    """id, unit, unit id, unit no, unit number, serial, serial no, serial number, sn, s n, item, item no,
    specimen, specimen id, specimen no, sample id, sample no, subject, patient, patient id, name, label,
    index, row, i, obs, rownames, row names, unnamed 0, no""",
    translations.LABELS,
)
REMARKS = _words("note, notes, comment, comments, remark, remarks, description")
# A header with one of these words is a condition of the test, and so neither a time nor a count.
STRESSES = _words(
    """stress, temperature, temp, celsius, kelvin, fahrenheit, degrees, deg, degc, voltage, volts, volt, kv,
    load, humidity, rh, pressure, current, amps, rpm, hz, ph""",
    translations.STRESSES,
)
COVARIATES = STRESSES | _words(
    """group, grp, batch, lot, site, plant, sex, gender, race, arm, operator, technician, supplier, material,
    coating, treatment, treat, trt, rx, stage, design, sample, pair, inst, cost, price"""
)

FAILURE = _words(
    """f, fail, failed, failure, dead, died, death, event, broken, broke, exact, uncensored, not censored,
    observed""",
    translations.FAILURE,
)
SURVIVOR = _words(
    """s, susp, suspended, suspension, c, cens, censored, right censored, running, still running, survived,
    survivor, surviving, alive, ok, working, operating, in service, removed, withdrawn, runout, run out,
    unfailed, not failed, no failure, pass, passed, +, censor""",
    translations.SURVIVOR,
)
LEFT_CENSORED = HEADERS["left_censored"] | _words("lc, nd, <, <lod, <loq, <dl, failed before")
INTERVAL_CENSORED = _words("interval, interval censored, ic")
# A spreadsheet saves TRUE and FALSE in its own language.
YES = _words("1, true, t, yes, y", translations.YES)
NO = _words("0, false, no, n", translations.NO)
_NAMES = "january february march april may june july august september october november december"
MONTHS = {
    word[:n]: i % 12 + 1
    for i, name in enumerate(f"{_NAMES} {translations.MONTHS}".split())
    for word in _words(name)
    for n in (3, 4, None)
    if word[:n] != "jui"  # June or July
}
TOTALS = _words(
    """total, totals, grand total, subtotal, sum, mean, average, avg, median, summe, gesamt, σ, total units,
    mtbf, mttf, std dev, std. dev, stdev, stddev, standard deviation, variance, mittelwert"""
)
# These mark a summary only among the labels of units: elsewhere `min` is a unit of time, or a setting.
SUMMARIES = re.compile(
    r"(min|max|minimum|maximum|count|range|sd|std|total|sum|mean|average|avg|median|mtbf|mttf|shortest"
    r"|longest|sample size|number of|no\. of|b\d\d? life|test (stop|end|terminat|duration|time)[a-z]*)"
    r"( [^\d]*)?"
)
# Headers of a column that says how a unit failed, and so is empty or 0 for one that did not.
MODES = _words("mode, cause, reason, mechanism, failure, failed, fault, defect, damage, fracture")
# Words that hint at a survivor in free text, without being clear enough for a status.
UNFAILED = re.compile(
    r"\b(ok|dnf|nff|eot|intact|unbroken|undamaged|censor\w*|suspen[sd]\w*|surviv\w*|withdraw\w*"
    r"|run ?outs?|unfailed|end of (the )?(test|study|trial)|time ?d? ?out|ongoing|in (use|progress)"
    r"|still (on|in|going)"
    r"|(test|study|trial) (was )?(end|stop|terminat|complet|finish|halt|abort)\w*"
    r"|(no|not|non|never|without|didn.t) ?(yet )?(fail|fault|defect|damage|break|broke|fractur)\w*)\b"
    r"|^(stopped|terminated|completed?|good|active)$"
)


MODE_HEADERS = _words(
    """mode, modes, failure mode, failure modes, fail mode, fault mode, mode failure, cause, causes, failure
    cause, cause failure, cause death, mechanism, failure mechanism, failure type, type failure,
    root cause, root causes, failure reason, reason failure, reason for failure""",
    translations.MODES,
)


def hints_survivor(text: str) -> bool:
    """Whether free text, such as a remark or a sheet's name, suggests units that did not fail."""
    return bool(UNFAILED.search(text.lower().replace("_", " ").replace("-", " "))) or (
        len(text) > 4 and text.lower().rstrip(":") in SURVIVOR | {"removals"}
    )


_PHYSICAL = re.compile(
    r"(?<![^\W\d])([kmg]?pa|k?psi|ksi|bar|[kmd]a?n|nm?|[mk]?gf?|lbf?s?|[kmµ]?[vaj]|[mµ]m|pp[mb])\b"
)


def is_physical(unit: str | None) -> bool:
    """Whether it is a unit of force, pressure, mass or the like, in which no age is measured."""
    text = (unit or "").lower()
    return bool(_PHYSICAL.search(text)) and not any(len(x) > 1 and x in UNITS for x in text.split())
