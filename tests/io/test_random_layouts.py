"""Known evidence, written in random layouts. It is read back rightly or draws a message, and never differently."""

import datetime as dt
import random
from collections import Counter
from math import inf

import pytest

from tests.io.tables import attempt, facts, meant

#: A heading, and how many of its units make an hour.
TIMES = [
    ("Hours", 1),
    ("Time (h)", 1),
    ("Age, days", 1 / 24),
    ("time_s", 3600),
    ("Life [min]", 60),
    ("T (1000 h)", 0.001),
]
TIMES += [("Run time (hrs)", 1), ("Hours (thousands)", 0.001), ("kilohours", 0.001), ("Time (fortnights)", 1 / 336)]
COUNTS = ["Qty", "Count", "N", "Frequency", "Weight", "#", "No. of valves", "Anzahl", "How many", "Number in Group"]
#: A heading, and the cells of a failure and of a survivor.
STATES = [
    ("Status", "F", "S"),
    ("Failed", 1, 0),
    ("Censored", "no", "yes"),
    ("Censored", 0, 1),
    ("Zustand", "defekt", "gut"),
]
STATES += [
    ("Status (1=censored)", 0, 1),
    ("State (0 = failed)", 0, 1),
    ("Remarks", "", "run-out"),
    ("Running", "N", "Y"),
]
STATES += [("Reason", "leak", "scheduled"), ("Event", 2, 1), ("Result", 0, 1), ("Comment", "cracked", "still running")]
EXTRAS = {
    "Serial": lambda rng, row: f"SN{rng.randrange(10**5)}",
    "No.": lambda rng, row: row + 1,
    "Site": lambda rng, row: rng.choice(["North", "South"]),
    "Date": lambda rng, row: dt.date(2020, 1, 1) + dt.timedelta(rng.randrange(900)),
    "Load (kN)": lambda rng, row: rng.choice([20, 30]),
    "Downtime hours": lambda rng, row: rng.randrange(1, 9),
    "Checked by": lambda rng, row: rng.randrange(1, 30),
    "Notes": lambda rng, row: rng.choice(["", "", "see log"]),
    "Score": lambda rng, row: rng.randrange(100),
}


def lives(rng):
    size = rng.randint(3, 9)
    hours, count = sorted(rng.sample(range(336, 336 * 60, 336), size)), [rng.randint(1, 40) for _ in range(size)]
    failed = [1, *(rng.randint(0, 1) for _ in range(size - 2)), 0]
    (time, scale), (state, *cells), tally = rng.choice(TIMES), rng.choice(STATES), rng.choice(COUNTS)
    times, means = [each * scale for each in hours], {"time": hours, "failed": failed, "count": count}

    def where(column, wanted, other=""):
        return [cell if each == wanted else other for cell, each in zip(column, failed, strict=True)]

    layouts = [
        {time: times, state: [cells[1 - each] for each in failed], tally: count},
        {time: times, state: [cells[1 - each] for each in failed], tally: count},
        {time: times, rng.choice(["Failures", "No. failed"]): where(count, 1, 0), "Suspensions": where(count, 0, 0)},
        {time: [f"{t:.0f}" + "+" * (not each) for t, each in zip(times, failed, strict=True)], tally: count},
        {"Failure hours": where(hours, 1), "Survivor hours": where(hours, 0), tally: count},
        {"Start (h)": hours, "End (h)": where(hours, 1, "*"), tally: count},
    ]
    columns = rng.choice(layouts if scale >= 1 else layouts[:3])
    if "End (h)" in columns:
        means = {"lower": hours, "upper": where(hours, 1, inf), "count": count}
    return "Lives", columns, means, [tally, "Failures", "No. failed", "Suspensions"]


def trials(rng):
    tests = [rng.randrange(1, 9) * 100 for _ in range(rng.randint(3, 8))]
    failures = [rng.randrange(4) * each // 100 for each in tests]
    passed = [n - f for n, f in zip(tests, failures, strict=True)]
    name, outcome = rng.choice(["Tests", "Demands", "Sample size", "Fired", "Stück"]), rng.randrange(5)
    columns = [
        {name: tests, rng.choice(["Failures", "No. failed", "Rejects"]): failures},
        {name: tests, rng.choice(["Passed", "Successes", "Not failed"]): passed},
        {"Pass": passed, "Fail": failures},
        {name: tests, "% passed": [100 * p / n for p, n in zip(passed, tests, strict=True)]},
        {"Cum. tests": running(tests), "Cum. failures": running(failures)},
    ][outcome]
    return "Trials", columns, {"trials": tests, "failures": failures}, list(columns) if outcome < 3 else []


def counts(rng):
    hours = [336 * rng.randrange(1, 500) for _ in range(rng.randint(3, 8))]
    failures, (time, scale) = [rng.randrange(1, 6) for _ in hours], rng.choice(TIMES)
    columns = {time: [each * scale for each in hours], rng.choice(["Failures", "Number of failures"]): failures}
    return "Counts", columns, {"exposure": hours, "failures": failures}, list(columns)


def readings(rng):
    ages, units = [0, *sorted(rng.sample(range(336, 336 * 9, 336), 3))], "ABC"
    values = {unit: [rng.randrange(800, 999) / 10 for _ in ages] for unit in units}
    means = {"unit": sorted(units * 4), "age": ages * 3, "value": [x for unit in units for x in values[unit]]}
    (time, scale), by_age = rng.choice(TIMES), rng.choice(["{} h", "After {} hours", "Value ({} hrs)"])
    long = {time: [age * scale for age in means["age"]], "Reading": means["value"]}
    layouts = [
        {"Unit": means["unit"], **long},
        {"Unit": [each for unit in units for each in (unit, "", "", "")], **long},
        {time: [age * scale for age in ages], **{f"Unit {unit}": values[unit] for unit in units}},
        {"Unit": units, **{by_age.format(age): [values[unit][at] for unit in units] for at, age in enumerate(ages)}},
    ]
    return "Readings", rng.choice(layouts), means, []


def running(column):
    return [sum(column[: row + 1]) for row in range(len(column))]


def written(rng, columns, added):
    size, pairs = len(next(iter(columns.values()))), [(name, list(cells)) for name, cells in columns.items()]
    for name in rng.sample(sorted(EXTRAS), rng.randrange(4)):
        pairs.insert(rng.randint(0, len(pairs)), (name, [EXTRAS[name](rng, row) for row in range(size)]))
    rows = [[name for name, _ in pairs], *map(list, zip(*(cells for _, cells in pairs), strict=True))]
    if added and rng.random() < 0.3:
        label = rng.choice(["Total", "", "Fleet", "All"])
        rows.append([sum(cells) if name in added else label * (name in ("Serial", "Site")) for name, cells in pairs])
    separator, mark = rng.choice([(",", "."), ("\t", "."), (";", ","), (";", ".")])

    def cell(value):
        text = f"{value:.12g}".replace(".", mark) if isinstance(value, float) else str(value)
        return f'"{text}"' if separator in text else text

    return rng.choice(["", "Rig 3\n\n"]) + "".join(separator.join(map(cell, row)) + "\n" for row in rows)


@pytest.mark.parametrize("make", [lives, trials, counts, readings])
def test_never_a_different_answer(make, tmp_path):
    outcomes = Counter()
    for seed in range(500):
        kind, columns, means, added = make(rng := random.Random(seed))
        text = written(rng, columns, added)
        (tmp_path / "a.csv").write_text(text, encoding=rng.choice(["utf-8", "utf-16", "cp1252"]))
        evidence, messages = attempt(kind, tmp_path / "a.csv", time_unit="hours")
        assert messages or facts(evidence) == facts(meant(kind, means)), text
        outcomes[bool(messages)] += 1
    assert outcomes[False] > 100
