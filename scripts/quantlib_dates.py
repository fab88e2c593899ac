#!/usr/bin/env python3
"""Writes QuantLib's holidays and schedules into src/dates/tests, as the expected values of the tests there.

    pip install QuantLib
    scripts/quantlib_dates.py
"""

import random
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import QuantLib as ql  # type: ignore

FIXTURES = Path(__file__).resolve().parent.parent / "src" / "dates" / "tests"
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


def closure_lines() -> Iterator[str]:
    yield "# calendar, year, the weekdays that are closed"
    for name, calendar in CENTRES.items():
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


def main() -> None:
    header = f"# Written by scripts/quantlib_dates.py with QuantLib {ql.__version__}."
    for name, lines in [("closures.txt", closure_lines()), ("schedules.txt", schedule_lines(RULES))]:
        (FIXTURES / name).write_text("\n".join([header, *lines]) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
