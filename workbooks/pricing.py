"""The template that prices longevity risk."""

from typing import Any

from .parts import frame, inputs, populations
from .parts.chart_data import ChartData, padded
from .parts.charts import SHARE, SIGNED_SHARE, Axes, Line, columns, fan, lines
from .parts.inputs import AGES, MODEL_NAMES, YEARS, if_paths, percentiles
from .parts.page import BLUE, GREEN, MONEY, ORANGE, PERCENT, THREE, TWO, WHOLE, Page

_OWN_DATA = (
    populations.HOW_TO,
    "On the sheet Quotes, set the q-forwards' ages and terms, and type any market rates beside them.",
    "Where there is no market rate, an indicative one from the Sharpe ratio is used.",
)
_OLDER_BY = 20  # years by which the oldest of the model pensioners is older than the youngest
_SWAP_YEARS = 45
_LIABILITY_ROW = 14  # of the sheet Swap
_LEVELS = (0.005, 0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99, 0.995)
_QUOTES = ((65, 10), (80, 10), *[(None, None)] * 4)
_FAN_YEARS = 41
_NO_SPREAD = 'AND(HmdFolder<>"",OR(SchemeCountry="",SchemeCountry=Country))'
_BASIS_RISK = (
    f"=IF({_NO_SPREAD},\"The index swap's risk is understated: without another SchemeCountry, "
    f"the scheme has the index's trend.\","
    '"The index swap leaves the risks of the scheme\'s own deaths and of its spread from the index.")'
)


def write(book: Any) -> None:
    """Longevity pricing: q-forward rates, market prices of risk, annuities under them, and a longevity swap."""
    note = (
        "Calibrate market prices of risk to q-forwards, "
        "and price annuities and a longevity swap on the risk-neutral table."
    )
    simulated = {"population": populations.STILL_SAMPLE, "quotes": "COUNT(Quotes!$D$9:$D$14)=0"}
    simulated["pensioners"] = 'MembersFile=""'
    start = frame.start_page(book, "Pricing longevity risk", note, _OWN_DATA, simulated)
    data = ChartData(book)
    _inputs(start)
    samples = _quotes(book)
    _prices(book, data, start)
    _swap(book, data, samples)
    _headlines(start)
    frame.finish(start, "RiskNeutral", {"Population": "Population", "Scheme": "Pensioners"})


def _inputs(page: Page) -> None:
    populations.single_inputs(page)
    page.section("B19:D19", "Model")
    page.input(20, "Model", "Model", "cbd", choices=MODEL_NAMES)
    inputs.fit_options(page, 21)
    inputs.paths(page, 22, 2000)
    page.section("B24:D24", "Pricing, at the end of the last year")
    page.input(25, "Sharpe ratio", "Sharpe", 0.25, "For the indicative rates", number="0%", between=(0, 1))
    inputs.interest(page, 26)
    inputs.shown_age(page, 27)
    page.section("B29:D29", "Longevity swap")
    page.input(30, "Members file", "MembersFile", "", "Only its members of that sex; blank for model pensioners")
    page.input(31, "Model pensioners", "Pensioners", 1000, number=MONEY, between=(1, 100_000))
    page.caption("D31", f"Aged {{ShownAge}} to {{ShownAge+{_OLDER_BY}}}, with 10,000 a year each", "note", indent=1)
    inputs.frequency(page, 32)
    page.input(33, "Term", "SwapTerm", None, "In years; blank for life", between=(1, 150))
    page.input(34, "Premium", "SwapPremium", None, "A rate, or capital; blank for the risk-neutral one", PERCENT)
    page.input(35, "Scheme's country", "SchemeCountry", "", "A smaller country's code, for the index swap's basis risk")


def _headlines(page: Page) -> None:
    page.section("F10:I10", "Results on 1 January {LastYear+1}")
    page.headers("F11", ["", "Best estimate", "Risk-neutral", "Loading"])
    values = {
        "Annuity of 1 a year at {ShownAge}": "MORT_ANNUITY({},ShownAge,LastYear+1,Interest)",
        "Cohort life expectancy at {ShownAge}, in years": "MORT_EX({},ShownAge,LastYear+1)",
    }
    for row, (label, formula) in enumerate(values.items(), 12):
        page.caption(f"F{row}", label)
        page.formula(f"G{row}", f"={formula.format('BestEstimate')}", THREE, "headline")
        page.formula(f"H{row}", f"={formula.format('RiskNeutral')}", THREE, "headline")
        page.formula(f"I{row}", f"=H{row}/G{row}-1", PERCENT, "headline")
    page.caption("F14", "The pensioners' liability")
    page.formula("G14", '=MORT_GET(Valuation,"total")', MONEY, "headline")
    page.formula("H14", '=MORT_GET(MORT_SWAP(Valuation,"premium="&RiskNeutral),"liability")', MONEY, "headline")
    page.formula("I14", "=H14/G14-1", PERCENT, "headline")
    page.define("Headlines", "F11:I14")
    page.headers("F33", ["Longevity swap", "Unhedged", "On own lives", "On an index"])
    for row, source in ((34, _LIABILITY_ROW), (35, _LIABILITY_ROW + 2), (36, _LIABILITY_ROW + 3)):
        page.formula(f"F{row}", f"=Swap!B{source}")
        page.formula(f"G{row}:I{row}", f"=Swap!C{source}:E{source}", MONEY if row < 36 else "0.0%", "headline")
    page.formula("F37", _BASIS_RISK, style="note")


def _quotes(book: Any) -> populations.Samples:
    page = Page(
        book,
        "Quotes",
        "1  Quotes",
        "A q-forward swaps a fixed rate for the death rate of one age in one future year.",
        (18,),
        13,
    )
    samples = populations.sample_page(book, ["Northland", "Smallland"])
    populations.single_step(page, 4, samples)
    page.step(5, "Fit", f"=MORT_FIT(Population,Model,{AGES},{YEARS},FitOptions)", "Fit")
    page.step(6, "Best estimate", "=MORT_CLOSE(MORT_PROJECT(Fit,,Paths))", "BestEstimate")
    typed = ["Age at maturity", "Years to it", "Market rate"]
    page.headers("B8", [*typed, "Best estimate", "Indicative", "", "Age", "Year", "Rate used"])
    page.entries("B9", [[*quote, None] for quote in _QUOTES], [WHOLE, WHOLE, "0.0000%"])
    for row in range(9, 9 + len(_QUOTES)):
        formulas = {
            "E": (f"MORT_Q(BestEstimate,B{row},I{row})", "0.0000%"),
            "F": (f'MORT_QFORWARD(BestEstimate,B{row},I{row},,"sharpe="&Sharpe)', "0.0000%"),
            "H": (f"B{row}", WHOLE),
            "I": (f"LastYear+C{row}", WHOLE),
            "J": (f'IF(D{row}="",F{row},D{row})', "0.0000%"),
        }
        for column, (formula, number) in formulas.items():
            page.formula(f"{column}{row}", f'=IF(B{row}="","",{formula})', number)
    page.step(16, "Risk-neutral table", "=MORT_RISK_NEUTRAL(BestEstimate,H9:J14)", "RiskNeutral")
    page.section("B18:H18", "How the table reprices the quotes")
    page.table("B19", '=MORT_GET(RiskNeutral,"quotes")', len(_QUOTES), [WHOLE, WHOLE, *["0.0000%"] * 3, PERCENT])
    page.section("B27:H27", "Market prices of risk, in standard deviations a year")
    page.table("B28", '=MORT_GET(RiskNeutral,"prices")', 6, [THREE])
    return samples


def _prices(book: Any, data: ChartData, start: Page) -> None:
    page = Page(
        book, "Prices", "2  Prices", "Annuities of 1 a year in advance, on the central path of each table.", (12,), 15
    )
    page.headers("B4", ["Age", "Best estimate", "Risk-neutral", "Loading", "Best estimate's\n95th percentile"])
    page.height(4, 28)
    page.formula("B5:B11", "=MAX(55,FirstAge)+5*SEQUENCE(7,1,0)", WHOLE, align="left")
    page.formula("C5:C11", "=MORT_ANNUITY(BestEstimate,B5#,LastYear+1,Interest)", THREE)
    page.formula("D5:D11", "=MORT_ANNUITY(RiskNeutral,B5#,LastYear+1,Interest)", THREE)
    page.formula("E5:E11", "=D5#/C5#-1", PERCENT)
    page.formula("F5:F11", "=" + if_paths("MORT_ANNUITY(BestEstimate,B5#,LastYear+1,Interest,,,,0.95)"), THREE)
    axes = Axes("The annuity's loading for longevity risk", "Age", "Over the best estimate", SHARE)
    columns(page, "B13:F28", axes, page.at("B5:B11"), page.at("E5:E11"))

    years = data.consecutive("Year", "LastYear", _FAN_YEARS)
    labels = [f"Best estimate, {level}" for level in ("5%", "50%", "95%")]
    bands = data.columns(
        labels, f"=MORT_Q(BestEstimate,ShownAge,{years},{percentiles(0.05, 0.5, 0.95)})", _FAN_YEARS, "0.000%"
    )
    priced = data.column("Risk-neutral", f"=MORT_Q(RiskNeutral,ShownAge,{years})", _FAN_YEARS, "0.000%")
    drawn = [*fan(years, bands, name="Best estimate"), Line("Risk-neutral", years, priced, ORANGE)]
    axes = Axes(data.caption("Death rate at age {ShownAge}"), "Year", "Chance of dying in the year", SHARE)
    lines(page, "G13:K28", axes, drawn)
    lines(start, "F16:I31", axes, drawn)


def _swap(book: Any, data: ChartData, samples: populations.Samples) -> None:
    note = "The scheme pays its expected pensions plus a premium. It receives its actual pensions, or an index's."
    page = Page(book, "Swap", "3  Longevity swap", note, (36,), 15)
    page.width("F", 2)
    ages = f"ShownAge+{_OLDER_BY}*(SEQUENCE(Pensioners)-1)/Pensioners"
    model = f'VSTACK({{"sex","age","pension"}},CHOOSE({{1,2,3}},Sex,{ages},10000))'
    page.step(4, "Members", f'=IF(MembersFile="",MORT_MEMBERS({model}),MORT_MEMBERS(MembersFile,"sex="&Sex))', "Scheme")
    deaths = if_paths('"; deaths=random"', '""')
    valuation = f'=MORT_LIABILITY(Scheme,SchemeTable,SchemeTable,Interest,LastYear+1,"frequency="&Frequency&{deaths})'
    small = populations.hmd_or_sample(
        populations.of_chosen_sex(samples, "Smallland"), "SchemeCountry", "Sex", "SchemeCountry"
    )
    spread = f'MORT_CLOSE(MORT_PROJECT(MORT_SPREAD({small},Fit,"lilee"),,Paths))'
    page.step(5, "The scheme's mortality", f"=IF({_NO_SPREAD},BestEstimate,{spread})", "SchemeTable")
    page.step(6, "Valuation", valuation, "Valuation")
    terms = '"term="&SwapTerm&"; premium="&IF(SwapPremium="",RiskNeutral,SwapPremium)'
    page.step(7, "Swap on the scheme's own lives", f"=MORT_SWAP(Valuation,{terms})", "OwnSwap")
    index = f'"; index="&BestEstimate&IF({_NO_SPREAD},"; same_trend=true","")'  # the note says so instead
    page.step(8, "Swap on the population's index", f"=MORT_SWAP(Valuation,{terms}&{index})", "IndexSwap")

    page.section("B10:E10", "Hedged and unhedged")
    page.headers("B11", ["", "Unhedged", "Own-lives swap", "Index swap"])
    figures = (
        ("Premium", "", 'MORT_GET({},"premium")', PERCENT),
        ("Value of the swap to the scheme", "", 'MORT_GET({},"value")', MONEY),
        ("Liability, with the premium", 'MORT_GET(Valuation,"total")', 'MORT_GET({},"liability")', MONEY),
        (
            "Standard deviation",
            if_paths('MORT_GET(Valuation,"total","sd")'),
            if_paths('MORT_GET({},"liability","sd")'),
            MONEY,
        ),
        (
            "Value at risk at 99.5%, over the run-off",
            if_paths("MORT_VAR(Valuation)"),
            if_paths('MORT_GET({},"value_at_risk","after")'),
            MONEY,
        ),
        ("Share of the variance removed", "0", if_paths('MORT_GET({},"effectiveness")'), "0.0%"),
        ("Best hedge ratio", "", if_paths('MORT_GET({},"best_ratio")'), TWO),
        ("Share removed at that ratio", "", if_paths('MORT_GET({},"hedges","best ratio","effectiveness")'), "0.0%"),
    )
    for row, (label, unhedged, hedged, number) in enumerate(figures, _LIABILITY_ROW - 2):
        page.text(f"B{row}", label)
        for column, formula in zip(
            "CDE", (unhedged, hedged.format("OwnSwap"), hedged.format("IndexSwap")), strict=True
        ):
            if formula:
                page.formula(f"{column}{row}", f"={formula}", number)
    page.formula("B20", _BASIS_RISK, style="note")

    page.section("G10:K10", "The premium on own lives, derived from")
    sources = {"The risk-neutral table": '"&RiskNeutral', "The cost of capital, at 6% a year": 'capital"'}
    for row, (label, premium) in enumerate(sources.items(), 11):
        page.text(f"G{row}", label)
        swap = f'MORT_SWAP(Valuation,"term="&SwapTerm&"; premium={premium})'
        page.formula(f"K{row}", f'=MORT_GET({swap},"premium")', PERCENT)
    _swap_charts(page, data)


def _swap_charts(page: Page, data: ChartData) -> None:
    rows = len(_LEVELS)
    levels = data.column("Probability", "={" + ";".join(map(str, _LEVELS)) + "}", rows, PERCENT)
    stats = f'IF(Paths+0*{levels}>0,{levels},"central")'
    drawn = []
    for name, item, colour in (
        ("Unhedged", 'Valuation,"total"', BLUE),
        ("Own-lives swap", 'OwnSwap,"liability"', GREEN),
        ("Index swap", 'IndexSwap,"liability"', ORANGE),
    ):
        excess = data.column(name, f'=MORT_GET({item},{stats})/MORT_GET(Valuation,"total")-1', rows, PERCENT)
        drawn.append(Line(name, excess, levels, colour))
    title = data.caption("The liability's distribution{" + if_paths('""', '": needs paths"') + "}")
    axes = Axes(title, "Above or below the central unhedged liability", "Cumulative probability", "0%", 1, SIGNED_SHARE)
    lines(page, "B22:E38", axes, drawn)

    years = data.consecutive("Year of the swap", "LastYear+1", _SWAP_YEARS)
    receipts = []
    for level in (0.05, 0.5, 0.95):
        legs = 'MORT_GET(OwnSwap,"legs",{})'.format(if_paths(str(level), '"central"'))
        receipts.append(
            data.column(f"Net receipt, {level:.0%}", "=" + padded(legs, 4, _SWAP_YEARS), _SWAP_YEARS, MONEY)
        )
    axes = Axes("The scheme's net receipts from the own-lives swap", "Year", "Floating less fixed leg", MONEY)
    lines(page, "G22:K38", axes, fan(years, receipts))
