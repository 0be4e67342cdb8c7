"""An example of each function, each building on those before it.

They appear in MORT_HELP and the reference page, and the template `examples` runs them on its simulated inputs.
"""

from xlmort.sheets.worksheet.registry import example

example("Country", 'MORT_DATA(SmallDeaths, SmallExposures, "male")', "Two grids of ages by years")
example("Pool", 'MORT_POOL(Neighbours, , "years=1971-2019")', "Neighbours is a range of MORT_DATA cells")
example("Base", 'MORT_TABLE(BaseRates, 2024, "sex=male")', "The men's column of a table for 2024")
example(
    "Published",
    'IFERROR(MORT_TABLES("scale mp-2020"), "Needs the extra soa")',
    "Sources for MORT_IMPROVEMENT, from the Society of Actuaries' library",
    rows=3,
)
example("ZeroCurve", "MORT_CURVE(ZeroRates)", "Terms and rates in two columns")
example("Rules", "MORT_INCREASES(RuleRows)", "Named increases, for the options escalation and revaluation")
example("Scheme", "MORT_MEMBERS(MemberRows)", "A row for each member, under headers such as sex, birth and pension")

example("Trend", 'MORT_FIT(Pool, "plat2", "50-89", "1971-2019")', "Plat's model with two period factors")
example("Spread", 'MORT_SPREAD(Country, Trend, "lilee")', "The country, tied to the pool's trend")
example("Pair", "MORT_COUPLE(MORT_SPREAD(INDEX(Neighbours, 1), Trend), Spread)", "Two countries' correlated spreads")
example("Future", 'MORT_PROJECT(Spread, , 1000, "uncertainty=parameter")', "125 years on 1,000 paths")
example("Forecast", "MORT_FORECAST(Country, Pool, , , 1000)", "A closed table with paths, with no choices to make")
example("Mixed", 'MORT_COMBINE(Forecast & "|" & MORT_CLOSE(Future), {2, 1})', "Or give a range of tables")
example("Coherent", "MORT_COHERENCE(Future)", "Whether the country stays with the pool")
example("Smoothed", 'MORT_GRADUATE(Country, "local", , "60-90", "2008-2019")', "Bandwidth and degree chosen by AIC")
example("Ranking", 'MORT_COMPARE(Trend & "|" & MORT_FIT(Pool, "lc", "50-89"))', "Or give a range of fits", rows=3)
example("Ratio", 'MORT_LRTEST(MORT_FIT(Pool, "apc", "50-89"), Trend)', "Whether the second factor is needed", rows=3)
example("Scored", "MORT_BACKTEST(Spread, 2009)", "Refitted to 2009, and scored on 2010-2019")

example("Scale", "MORT_IMPROVEMENT(Future)", "Each path's yearly improvements")
example("Tapered", 'MORT_TAPER(Scale, 112, , "anchor=5")', "Down to 0 at 112, from the mean of ages 85-89")
example("Converged", 'MORT_CONVERGE(Tapered, 1.5%, "start=2024")', "To 1.5% a year")
example("Improved", "MORT_APPLY(Base, Tapered)", "The base table in every year, on every path")
example("Closed", 'MORT_CLOSE(Future, "kannisto", "80-89")', "The projection, to age 120")
example("Blended", "MORT_BLEND(Improved, Closed, 80, 90)", "The base table to 80, and the country's from 90")
example("Lighter", "MORT_ADJUST(Improved, 90%, -1)", "90% of the rates of a year younger")
example("Priced", 'MORT_RISK_NEUTRAL(Closed, , "prices=0.2|0|0|0")', "A market price of 0.2 on the trend's shocks")
example("Choice", 'MORT_MODEL_RISK(Rivals, "60-70", 2026)', "Rivals is a range of five tables")

example("Rate", "MORT_Q(Improved, 65, 2030)", "The chance of dying at 65 in 2030")
example("Alive", "MORT_SURVIVAL(Improved, 65, 2026, 20)", "The chance of reaching 85")
example("Years", "MORT_EX(Improved, 65, 2026, 0.95)", "The 95th percentile of cohort life expectancy")
example("Lifetime", "MORT_INDICES(Improved, 65, 2026)", "With their labels", rows=5)
example("Gain", "MORT_DECOMPOSE(Improved, 65, 2026)", "From 2026 to 2027", rows=5)
example("Annuity", 'MORT_ANNUITY(Improved, 65, 2026, 2%, , , 12, , "escalation=1%")', "Monthly, rising by 1% a year")
example(
    "Widow",
    'MORT_JOINT(Improved, 65, Lighter, 62, 2026, 2%, , , 12, , "status=reversion")',
    "Paid to the second life after the first's death",
)
example("Cover", "MORT_ASSURANCE(Improved, 55, 2026, ZeroCurve, 10)", "Ten years' cover, on a yield curve")
example("Forward", "MORT_QFORWARD(Priced, 70, 2035)", "The rate under the market price of risk")
example(
    "Valuation",
    'MORT_LIABILITY(Scheme, Improved, Lighter, ZeroCurve, DATE(2025, 12, 31), "frequency=12")',
    "Monthly pensions, on a table for each sex",
)
example("Capital", 'MORT_VAR(Valuation, 0.995, "horizon=1")', "Solvency II's one-year value at risk")
example("Margin", "MORT_RISK_MARGIN(Valuation, 6%)", "The cost of holding the standard longevity shock as capital")
example("Hedge", 'MORT_SWAP(Valuation, "premium=4%; term=20")', "A swap on the scheme's own lives")

example("Observed", 'MORT_EXPOSURE(MORT_MEMBERS(RecordRows), 2018, 2025, "sex=male")', "Records with entries and exits")
example(
    "Factors",
    'MORT_EXPERIENCE(MORT_MEMBERS(RecordRows), Base, , "sex + s(log(pension))", "end=2025")',
    "Mortality against the base table, by sex and pension",
)
example("WellOff", 'MORT_PROFILE(Factors, "sex=male; pension=40000")', "The table of a man on a high pension")

example("Liability", 'MORT_GET(Valuation, "total", 0.95)', "The liability's 95th percentile")
example("Failures", "MORT_ERRORS(Liability)", "Refreshed when the liability changes")
example("Cautions", "MORT_WARNINGS(Liability)", "Read them before you sign")
example("Manual", 'MORT_HELP("errors")', "One function's arguments", rows=3)
