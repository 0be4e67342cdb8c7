"""Financial functions: loan repayments, the return on dated cash flows, and bond prices, yields and durations."""

import calendar
import datetime
import math
from collections.abc import Callable

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.sheets.recalc.formula.delegate import evaluate_formula
from xlmort.sheets.recalc.formula.values import ExcelError, Grid, Value, raise_if_error, serial, to_date, to_number
from xlmort.sheets.recalc.functions.matrix_statistics import flat, numbers, only_numbers
from xlmort.sheets.recalc.functions.replacements import register, require


def _instalment(rate: float, count: float, present: float, future: float, in_advance: float) -> float:
    if not rate:
        return -(present + future) / count
    growth: float = (1 + rate) ** count
    return -(present * growth + future) * rate / (growth - 1) / (1 + rate * bool(in_advance))


@register("IPMT", "n")
def _interest(
    rate: float, period: float, count: float, present: float, future: float = 0, in_advance: float = 0
) -> float:
    require(1 <= period <= count and rate > -1)
    if not rate or (in_advance and period == 1):
        return 0.0
    growth: float = (1 + rate) ** (period - 1)
    due = 1 + rate * bool(in_advance)
    owed = present * growth + _instalment(rate, count, present, future, in_advance) * due * (growth - 1) / rate
    return -owed * rate / due


@register("PPMT", "n")
def _principal(
    rate: float, period: float, count: float, present: float, future: float = 0, in_advance: float = 0
) -> float:
    interest = _interest(rate, period, count, present, future, in_advance)
    return _instalment(rate, count, present, future, in_advance) - interest


@register("FVSCHEDULE", "na")
def _future_value(amount: float, rates: Grid) -> float:
    return amount * float(np.prod([1 + to_number(rate) for rate in flat(rates)]))


def _solve_rate(function: Callable[[float], float], guess: float) -> float:
    """The rate nearest to the guess at which a present value is 0."""
    from scipy.optimize import brentq

    with np.errstate(all="ignore"):
        for width in np.geomspace(0.01, 20, 60):
            for end in ((1 + guess) * np.exp([width, -width]) - 1).tolist():
                if function(guess) * function(end) <= 0:
                    return float(brentq(function, guess, end, xtol=1e-15))
    raise ExcelError("#NUM!")


@register("_NUMBERS", "a")
def _periodic_flows(amounts: Grid) -> Grid:
    """For IRR, a cell without a number is no period."""
    flows = only_numbers(amounts)
    require(flows)
    return [[flow] for flow in flows]


@register("MIRR", "an")
def _mirr(amounts: Grid, finance: float, reinvestment: float) -> float:
    flows = only_numbers(amounts)
    last = len(flows) - 1
    paid = math.fsum(-flow / (1 + finance) ** period for period, flow in enumerate(flows) if flow < 0)
    received = math.fsum(flow * (1 + reinvestment) ** (last - period) for period, flow in enumerate(flows) if flow > 0)
    require(paid and last, "#DIV/0!")
    require(received / paid >= 0)
    return float((received / paid) ** (1 / last) - 1)


def _years_from_start(dates: list[Value]) -> Floats:
    days = np.floor(numbers([dates]).ravel())
    require(not np.isnan(days).any(), "#VALUE!")
    require(days.min() == days[0] >= 0)
    return np.asarray((days - days[0]) / 365)


@register("XIRR", "aan")
def _xirr(amounts: Grid, dates: Grid, guess: float = 0) -> float:
    """A blank amount is 0, and a spare row, with no date either, is passed over."""
    require(len(flat(amounts)) == len(flat(dates)) and guess > -1)
    rows = [row for row in zip(flat(amounts), flat(dates), strict=True) if row != (None, None)]
    require(rows)
    flows = numbers([[0.0 if amount is None else amount for amount, _ in rows]]).ravel()
    require(not np.isnan(flows).any(), "#VALUE!")
    require(flows.min() < 0 < flows.max())
    years = _years_from_start([date for _, date in rows])
    return _solve_rate(lambda rate: float(flows @ (1 + rate) ** -years), guess or 0.1)


@register("XNPV", "na")
def _xnpv(rate: float, amounts: Grid, dates: Grid) -> float:
    """Unlike XIRR, it takes no blank. Excel also refuses a negative rate, whose present value is given here."""
    flows = numbers(amounts).ravel()
    require(flows.size == len(flat(dates)) and not np.isnan(flows).any() and rate > -1)
    return float(flows @ (1 + rate) ** -_years_from_start(flat(dates)))


def _months_before(date: datetime.date, months: int) -> datetime.date:
    """The date so many months earlier. The last day of a month gives the last day of a month."""
    year, month = divmod(12 * date.year + date.month - 1 - months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    at_end = date.day == calendar.monthrange(date.year, date.month)[1]
    return datetime.date(year, month + 1, last if at_end else min(date.day, last))


class _CouponSchedule:
    """A bond's coupon dates around the settlement date. `basis` is Excel's day count convention, from 0 to 4."""

    def __init__(self, settlement: float, maturity: float, frequency: float, basis: float = 0) -> None:
        settlement, self.frequency, basis = int(settlement), int(frequency), int(basis)
        require(0 < settlement < int(maturity) and self.frequency in (1, 2, 4) and 0 <= basis <= 4)
        end, step, self.count = to_date(maturity), 12 // self.frequency, 1
        while serial(_months_before(end, self.count * step)) > settlement:
            self.count += 1
        self.previous, self.next = (serial(_months_before(end, n * step)) for n in (self.count, self.count - 1))
        self.days = self.next - self.previous if basis == 1 else (365 if basis == 3 else 360) / self.frequency
        self.days_accrued, self.days_to_next = settlement - self.previous, self.next - settlement
        if basis in (0, 4):
            self.days_accrued = raise_if_error(
                evaluate_formula("ROUND(360*YEARFRAC({},{},{}),0)", self.previous, settlement, basis)
            )
            self.days_to_next = self.days - self.days_accrued

    def flows(self, rate: float, redemption: float) -> tuple[Floats, Floats]:
        """The time of each payment, in coupon periods, and its amount per 100 nominal."""
        require(rate >= 0 and redemption > 0)
        amounts = np.full(self.count, 100 * rate / self.frequency)
        amounts[-1] += redemption
        return np.arange(self.count) + 1 - self.days_accrued / self.days, amounts

    def price(self, rate: float, annual_yield: float, redemption: float) -> float:
        times, amounts = self.flows(rate, redemption)
        each = annual_yield / self.frequency
        # In the last period, Excel discounts at simple interest.
        factors = 1 / (1 + each * times) if self.count == 1 else (1 + each) ** -times
        return float(amounts @ factors - 100 * rate / self.frequency * self.days_accrued / self.days)


register("COUPNUM", "n")(lambda *terms: _CouponSchedule(*terms).count)
register("COUPPCD", "n")(lambda *terms: _CouponSchedule(*terms).previous)
register("COUPNCD", "n")(lambda *terms: _CouponSchedule(*terms).next)
register("COUPDAYS", "n")(lambda *terms: _CouponSchedule(*terms).days)
register("COUPDAYBS", "n")(lambda *terms: _CouponSchedule(*terms).days_accrued)
register("COUPDAYSNC", "n")(lambda *terms: _CouponSchedule(*terms).days_to_next)


@register("PRICE", "n")
def _price(
    settlement: float, maturity: float, rate: float, annual_yield: float, redemption: float, *terms: float
) -> float:
    require(annual_yield > -1)
    return _CouponSchedule(settlement, maturity, *terms).price(rate, annual_yield, redemption)


@register("YIELD", "n")
def _yield(settlement: float, maturity: float, rate: float, price: float, redemption: float, *terms: float) -> float:
    require(price > 0)
    coupons = _CouponSchedule(settlement, maturity, *terms)
    return _solve_rate(lambda annual_yield: coupons.price(rate, annual_yield, redemption) - price, rate)


@register("DURATION", "n")
def _duration(
    settlement: float, maturity: float, rate: float, annual_yield: float, frequency: float, *basis: float
) -> float:
    require(annual_yield >= 0)
    times, amounts = _CouponSchedule(settlement, maturity, frequency, *basis).flows(rate, 100)
    return float(np.average(times, weights=amounts * (1 + annual_yield / int(frequency)) ** -times)) / int(frequency)


@register("MDURATION", "n")
def _modified_duration(
    settlement: float, maturity: float, rate: float, annual_yield: float, frequency: float, *basis: float
) -> float:
    return _duration(settlement, maturity, rate, annual_yield, frequency, *basis) / (1 + annual_yield / int(frequency))
