#!/usr/bin/env python3
"""Writes QuantLib's holidays, schedules and year fractions into src/api/dates/tests, for the tests to expect.

    pip install -r benches/requirements.txt
    scripts/quantlib_dates.py
"""

import random
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import QuantLib as ql

FIXTURES = Path(__file__).resolve().parent.parent / "src/api/dates/tests"
YEARS = range(2000, 2051)
RULES = 300
CENTRES = {
    "TARGET": ql.TARGET(),
    "NYSE": ql.UnitedStates(ql.UnitedStates.NYSE),
    "London": ql.UnitedKingdom(ql.UnitedKingdom.Exchange),
}
CALENDARS = {**CENTRES, "weekdays": ql.WeekendsOnly(), "-": ql.NullCalendar()}
ROLLS = {
    "following": ql.Following,
    "modified_following": ql.ModifiedFollowing,
    "preceding": ql.Preceding,
    "none": ql.Unadjusted,
}
PERIODS = ["1D", "2D", "5D", "1W", "2W", "1M", "1M", "2M", "3M", "3M", "6M", "1Y"]
JOINT = {"TARGET+NYSE": ql.JointCalendar(CENTRES["TARGET"], CENTRES["NYSE"])}
DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}
ACCRUAL_PERIODS = 200


def closure_lines() -> Iterator[str]:
    yield "# calendar, year, the weekdays that are closed"
    for name, calendar in (CENTRES | JOINT).items():
        for year in YEARS:
            closed = calendar.holidayList(ql.Date(1, 1, year), ql.Date(31, 12, year))
            yield " ".join([name, str(year), *(day.ISO()[5:] for day in closed)])


def rule_dates(
    calendar: ql.Calendar, start: ql.Date, end: ql.Date, period: ql.Period, roll: int, end_of_month: bool
) -> list[ql.Date]:
    if period.units() == ql.Days:
        # A Schedule counts calendar days where a rule counts open ones, as Calendar.advance does.
        counts = range(period.length(), end - start, period.length())
        steps = (calendar.advance(start, count, ql.Days) for count in counts)
        dates = [*(day for day in steps if day < end), calendar.adjust(end, roll)]
    else:
        dates = list(ql.Schedule(start, end, period, calendar, roll, roll, ql.DateGeneration.Forward, end_of_month))[1:]
    return sorted({day for day in dates if day > start})


def schedule_lines(count: int) -> Iterator[str]:
    yield "# calendar (- for none), from, to, every, roll, end_of_month, the days from each date to the next"
    draw = random.Random(1)
    while count:
        name, roll, every = draw.choice(list(CALENDARS)), draw.choice(list(ROLLS)), draw.choice(PERIODS)
        period, end_of_month = ql.Period(every), draw.random() < 0.5
        start = ql.Date(1, 1, YEARS[0]) + draw.randrange(40 * 365)
        # The conventions differ most near the end of a month.
        if draw.random() < 0.6:
            start = ql.Date.endOfMonth(start) - draw.choice([0, 0, 0, 1, 2])
        end = start + period * draw.randint(1, 9) + draw.choice([0, 0, 1, 2, -1, -2, draw.randrange(20)])
        calendar = CALENDARS[name]
        # QuantLib refuses a schedule whose two ends roll to one day.
        if calendar.adjust(end, ROLLS[roll]) <= max(start, calendar.adjust(start, ROLLS[roll])) or end <= start:
            continue
        dates = rule_dates(calendar, start, end, period, ROLLS[roll], end_of_month)
        gaps = (str(later - earlier) for earlier, later in pairwise([start, *dates]))
        yield " ".join([name, start.ISO(), end.ISO(), every, roll, str(end_of_month).lower(), *gaps])
        count -= 1


def year_fraction_lines(count: int) -> Iterator[str]:
    yield " ".join(["from", "to", *DAY_COUNTS])
    draw = random.Random(2)

    def near(day: ql.Date) -> ql.Date:
        # The conventions differ at the ends of months.
        return ql.Date.endOfMonth(day) - draw.choice([0, 0, 0, 1, 2, draw.randrange(28)])

    for _ in range(count):
        start = near(ql.Date(1, draw.choice([2, 12, draw.randint(1, 12)]), draw.choice(YEARS)))
        end = max(start + 1, near(start + ql.Period(draw.choice([0, 1, 2, 3, 6, 12, 14, 60]), ql.Months)))
        fractions = (f"{day_count.yearFraction(start, end):.13f}" for day_count in DAY_COUNTS.values())
        yield " ".join([start.ISO(), end.ISO(), *fractions])


def main() -> None:
    header = f"# Written by scripts/quantlib_dates.py with QuantLib {ql.__version__}."
    fixtures = {
        "closures.txt": closure_lines(),
        "schedules.txt": schedule_lines(RULES),
        "year_fractions.txt": year_fraction_lines(ACCRUAL_PERIODS),
    }
    for name, lines in fixtures.items():
        (FIXTURES / name).write_text("\n".join([header, *lines]) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
