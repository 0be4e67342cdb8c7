"""A formula for each option of each function, and objects that have every item."""

from support.sample_book import INPUTS

_SELECT = """<Table><AxisName>Age</AxisName><AxisName>Duration</AxisName>
<Values><Axis t="60"><Axis><Y t="1">0.004</Y><Y t="2">0.008</Y></Axis></Axis></Values></Table>"""
_ULTIMATE = '<Table><AxisName>Age</AxisName><Values><Y t="62">0.012</Y><Y t="63">0.014</Y></Values></Table>'

FILES = {
    "select.xml": f"<XTbML>{_SELECT}{_ULTIMATE}</XTbML>",
    "select.csv": "age,Duration 0,Duration 1,Durations "
    "2+\n60,0.004,0.008,0.01\n61,0.005,0.009,0.011\n62,0.006,0.01,0.012",
    "pair.xml": f"<XTbML>{_ULTIMATE}{_ULTIMATE.replace('0.01', '0.02')}</XTbML>",
    "lists.csv": "age,male,female\n60,0.01,0.005\n61,0.02,0.01\n62,0.03,0.02",
    "two.csv": "age,best,prudent\n60,0.01,0.005\n61,0.02,0.01\n62,0.03,0.02",
    "marks.csv": "age;rate\n60;1,250\n61;1,500\n62;1,750",
    "counts.csv": "age;year;D;N\n60;2019;12;1,250\n61;2019;13;1,500",
    "one year.csv": "age,deaths,exposure\n60,12,1250\n61,13,1500",
    "two years.csv": "age,year,deaths,exposure,rate\n60,2019,12,1250,0.01\n61,2019,13,1500,0.02\n"
    "60,2020,11,1200,0.01\n61,2020,14,1400,0.02",
    "grid.csv": "age,2000,2001,2002\n60,0.03,0.02,0.015\n61,0.04,0.03,0.02\n62,0.05,0.04,0.03",
    "terms.csv": "term;low;high\n1;1,250;2,250\n10;1,500;2,500",
    "series.csv": "series,rate\nA1,0.01\nA10,0.02",
    "daily.csv": "date,1,10\n03/04/2020,0.01,0.02\n04/03/2020,0.02,0.03",
    "coded.csv": "sex,age,year,deaths,exposure\n1,60,2019,4,400\n1,61,2019,5,450\n2,60,2019,2,400\n2,61,2019,3,450",
    "coded rates.csv": "sex,age,rate\n1,60,0.01\n1,61,0.02\n2,60,0.005\n2,61,0.007",
    "countries.csv": "country,age,year,deaths,exposure\nA,60,2019,12,1250\nA,61,2019,13,1500\nB,60,2019,7,1300",
    "bases.csv": "basis,age,rate\nA,60,0.01\nA,61,0.02\nB,60,0.005\nB,61,0.007",
    "currencies.csv": "currency,term,rate\nA,1,0.01\nA,10,0.02\nB,1,0.005\nB,10,0.007",
    "quotes.csv": "age,year,rate\n70,2030,0.026",
    "codes.csv": "Key;G;B;P;R;V;E;F;M;SB;SS;A;SA\nx;1;03/04/1970;1,200;65;1%;2%;50%;80%;05/06/1972;2;50;48",
    "spells.csv": "sex,birth,I,O,S,K,IA,OA\nM,1950-01-01,2010-01-01,2015-01-01,Q,2015-01-01,60,65",
    "scheme.csv": "sex,age,pension\nM,50,1000\nF,55,1000\nF,80,500",
    "groups.csv": "sex,age,pension,status,A,Since\nM,50,1000,Active,5,\nF,80,500,Widow,5,2024-01-01",
    "flawed.csv": "sex,birth,entry,exit,died,pension\n"
    "M,1950-01-01,2010-01-01,2015-01-01,no,1\nM,1950-01-01,2010-01-01,2005-01-01,no,1\nM,,2010-01-01,,no,1\n"
    "M,1950-01-01,2010-01-01,2012-01-01,yes,1\nM,1950-01-01,2010-01-01,,no,1",
}
OBJECTS = INPUTS | {
    "Trend": 'MORT_FIT({Pool},"lc")',
    "Plat": 'MORT_FIT({Large},"plat2")',
    "Apci": 'MORT_FIT({Large},"apci",,,"smooth_trend=9; smooth_period=7; smooth_cohort=7")',
    "Spread": "MORT_SPREAD({Small},{Trend})",
    "Projected": "MORT_PROJECT({Trend},,50)",
    "Table": "MORT_CLOSE({Projected})",
    "Lighter": "MORT_ADJUST({Base},0.7)",
    "Scale": "MORT_IMPROVEMENT({Projected})",
    "Local": 'MORT_GRADUATE({Small},,,"60-89","2000-2019","bandwidth=6; degree=1")',
    "Couple": 'MORT_COUPLE({Plat},MORT_FIT({Second},"plat2"))',
    "Experience": 'MORT_EXPERIENCE({Records},{Base},,"sex + s(pension)","end=2025")',
    "Rules": 'MORT_INCREASES({{"name","index";"lpi",0.03}})',
    "Tables": '{Base}&"|"&{Lighter}&"|"&{Table}&"|"&MORT_ADJUST({Table},0.8)&"|"&MORT_ADJUST({Table},1.2)',
}


def item(name):
    """All of an item as one text."""
    return lambda formula: f'TEXTJOIN("|",TRUE,MORT_GET({formula},"{name}"))'


summary, rates, members, loglik, total = map(item, ("summary", "rates", "members", "loglik", "total"))


def later(table):
    return f'TEXTJOIN("|",TRUE,MORT_Q({table},{{{{60;85}}}},2040,{{{{"central","sd"}}}}))'


def projected(fit):
    return later(f"MORT_PROJECT({fit},2040,20)")


def shown(formula):
    return f'TEXTJOIN("|",TRUE,{formula})'


DYNAMICS = "seed=2; jump_off; dynamics; orders=1,1,0|2,0,0; cohort_order=2,0,0; estimate; lookback=20"
PAYMENTS = "timing; escalation=2%; revaluation=1%; guarantee=5; method"
RULES = 'increases="&{Rules}&"'
CODED = (
    "id=Key; sex=G; male=1; female=2; birth=B; pension=P; retirement_age=R; revaluation=V; escalation=E; "
    "spouse_fraction=F; married=M; spouse_birth=SB; spouse_sex=SS; dates=dmy; decimal=comma"
)

# A function; a formula whose @ takes options; options that are always there; and those to try, one at a time.
# `name=value` must change the result. Of a bare `name`, each of its words must give a result of its own.
TRIALS = [
    ("DATA", summary('MORT_DATA("small.csv",,,@)'), "", "name=Mine; group=5"),
    ("DATA", rates('MORT_DATA("two years.csv",,,@)'), "", "exposure"),
    ("DATA", rates('MORT_DATA("two years.csv",,,@)'), "column=rate|exposure", "deaths_are=m; deaths_are=q"),
    ("DATA", rates('MORT_DATA("two years.csv","countries.csv",,@)'), "exposures_range=B1:E3", "years=common"),
    ("DATA", rates('MORT_DATA("one year.csv",,,@)'), "", "year=2019"),
    ("DATA", rates('MORT_DATA("counts.csv",,,@)'), "decimal=point", "column=D|N"),
    ("DATA", rates('MORT_DATA("counts.csv",,,@)'), "column=D|N", "decimal=point"),
    ("DATA", rates('MORT_DATA("sheets.xlsx",,,@)'), "", "sheet=Counts"),
    ("DATA", rates('MORT_DATA("countries.csv",,,@)'), "", "where=country:A"),
    ("DATA", rates('MORT_DATA("countries.csv",,,@)'), "", "range=A1:E3"),
    ("DATA", rates('MORT_DATA("one year.csv",,,@)'), "year=2019; range=A2:B3", "exposures_range=A2:A3|C2:C3"),
    ("TABLE", rates('MORT_TABLE("two.csv",,@)'), "", "range=A2:A4|C2:C4"),
    ("IMPROVEMENT", rates('MORT_IMPROVEMENT("two.csv",@)'), "", "range=A2:A4|C2:C4"),
    ("CURVE", rates('MORT_CURVE("currencies.csv",@)'), "", "range=B2:C3"),
    ("MEMBERS", members('MORT_MEMBERS("scheme.csv",@)'), "", "range=A1:C3"),
    ("TABLE", rates('MORT_TABLE("bases.csv",,@)'), "", "where=basis:A"),
    ("IMPROVEMENT", rates('MORT_IMPROVEMENT("bases.csv",@)'), "", "where=basis:A"),
    ("CURVE", rates('MORT_CURVE("currencies.csv",@)'), "", "where=currency:A"),
    *(
        (function, rates(f"MORT_{function}({arguments}@)"), f"sex={sex}; {other}=2", f"{sex}=1")
        for function, arguments in (
            ("DATA", '"coded.csv",,,'),
            ("TABLE", '"coded rates.csv",,'),
            ("IMPROVEMENT", '"coded rates.csv",'),
        )
        for sex, other in (("male", "female"), ("female", "male"))
    ),
    ("POOL", summary('MORT_POOL({Large}&"|"&{Small},,@)'), "", "years=1990-1999; ages=60-69; name=Mine; method"),
    ("POOL", loglik('MORT_FIT(MORT_POOL({Large}&"|"&{Small},{{0.5,0.5}},@),"lc")'), "", "weights_are"),
    ("TABLE", rates('MORT_TABLE("lists.csv",,@)'), "", "sex=female"),
    ("TABLE", rates('MORT_TABLE("two.csv",,@)'), "column=best", "rates=mu; per=10"),
    ("TABLE", rates('MORT_TABLE("two.csv",,@)'), "", "column=prudent"),
    ("TABLE", rates('MORT_TABLE("marks.csv",,@)'), "per=100", "decimal=comma"),
    ("TABLE", rates('MORT_TABLE("sheets.xlsx",,@)'), "", "sheet=Rates"),
    ("TABLE", summary('MORT_TABLE("grid.csv",,@)'), "", "columns; name=Mine"),
    ("TABLE", 'MORT_Q(MORT_TABLE("grid.csv",,@),60,2005)', "", "beyond=flat; beyond=trend"),
    ("TABLE", rates('MORT_TABLE("select.xml",,@)'), "", "select_age=60"),
    ("TABLE", rates('MORT_TABLE("select.csv",,@)'), "select_age=60", "select_by=entry"),
    ("TABLE", rates('MORT_TABLE("pair.xml",,@)'), "", "table=2"),
    ("IMPROVEMENT", rates('MORT_IMPROVEMENT("lists.csv",@)'), "", "sex=female"),
    ("IMPROVEMENT", rates('MORT_IMPROVEMENT("two.csv",@)'), "", "column=prudent"),
    ("IMPROVEMENT", rates('MORT_IMPROVEMENT("marks.csv",@)'), "per=100", "decimal=comma"),
    ("IMPROVEMENT", rates('MORT_IMPROVEMENT("marks.csv",@)'), "decimal=comma", "per=100"),
    ("IMPROVEMENT", rates('MORT_IMPROVEMENT("sheets.xlsx",@)'), "", "sheet=Rates"),
    ("IMPROVEMENT", rates('MORT_IMPROVEMENT("pair.xml",@)'), "", "table=2"),
    ("IMPROVEMENT", later("MORT_IMPROVEMENT({Projected},@)"), "", "acts_on"),
    ("CURVE", rates('MORT_CURVE("terms.csv",@)'), "decimal=comma; per=100", "column=high"),
    ("CURVE", rates('MORT_CURVE("terms.csv",@)'), "column=low; per=100", "decimal=comma"),
    ("CURVE", rates('MORT_CURVE("terms.csv",@)'), "column=low; decimal=comma", "per=100"),
    ("CURVE", rates("MORT_CURVE({{0,0.02;5,0.03;20,0.04}},@)"), "", "kind; compounding; spread=0.5%"),
    ("CURVE", rates('MORT_CURVE("daily.csv",@)'), "date=2020-04-03", "dates"),
    ("CURVE", rates('MORT_CURVE("daily.csv",@)'), "dates=dmy", "date=2020-03-04"),
    ("CURVE", rates('MORT_CURVE("series.csv",@)'), "kind=zero; compounding=annual", "codes=A#"),
    ("CURVE", rates('MORT_CURVE("sheets.xlsx",@)'), "", "sheet=Terms"),
    ("CURVE", rates('MORT_CURVE("pair.xml",@)'), "", "table=2"),
    *(
        ("MEMBERS", members('MORT_MEMBERS("codes.csv",@)'), CODED.replace(each, ""), each)
        for each in CODED.split("; ")
        if each not in ("male=1", "female=2")
    ),
    ("MEMBERS", members('MORT_MEMBERS("codes.csv",@)'), "sex=G; female=2; age=A", "male=1"),
    ("MEMBERS", members('MORT_MEMBERS("codes.csv",@)'), "sex=G; male=2; age=A", "female=1"),
    ("MEMBERS", members('MORT_MEMBERS("codes.csv",@)'), "sex=G; male=1", "age=A"),
    ("MEMBERS", members('MORT_MEMBERS("codes.csv",@)'), "sex=G; male=1; age=A", "spouse_age=SA"),
    ("MEMBERS", members('MORT_MEMBERS("spells.csv",@)'), "", "entry=I; exit=O; entry_age=IA; exit_age=OA; death=K"),
    ("MEMBERS", members('MORT_MEMBERS("spells.csv",@)'), "died=S", "dead=Q"),
    ("MEMBERS", members('MORT_MEMBERS("spells.csv",@)'), "dead=Q", "died=S"),
    ("MEMBERS", members('MORT_MEMBERS("sheets.xlsx",@)'), "", "sheet=People"),
    ("FIT", loglik('MORT_FIT({Large},"lc",,,@)'), "", "link; clip=2; weights=2019:0; method"),
    ("FIT", loglik('MORT_FIT({Large},"lc",,,@)'), "method=svd", "adjust"),
    ("FIT", loglik('MORT_FIT({Large},"plat2",,,@)'), "", "cohort_min=1900; cohort_max=1945"),
    ("FIT", loglik('MORT_FIT({Large},"rh",,,@)'), "", "cohort_loading; cohort_trend"),
    ("FIT", loglik('MORT_FIT({Large},"m8",,,@)'), "", "xc=100"),
    (
        "FIT",
        loglik('MORT_FIT({Large},"apci",,,@)'),
        "",
        "smooth_age=7; smooth_trend=9; smooth_period=7; smooth_cohort=7",
    ),
    ("FIT", loglik('MORT_FIT({Large},"plat2",,,@)'), "variance=0.2", "frailty=gamma"),
    ("FIT", loglik('MORT_FIT({Large},"plat2",,,@)'), "frailty=gamma", "variance=0.2"),
    ("SPREAD", projected("MORT_SPREAD({Small},{Trend},,@)"), "", "factors=1; weights=2018:0"),
    ("SPREAD", projected('MORT_SPREAD({Small},{Trend},"lilee",@)'), "", "by; intercept=true"),
    ("SPREAD", summary('MORT_SPREAD({Small},{Trend},"lilee",@)'), "", "joint=true"),
    ("SPREAD", loglik('MORT_SPREAD({Small},{Trend},"lilee",@)'), "joint=true", "trend=pool"),
    ("SPREAD", projected('MORT_SPREAD({Small},{Trend},"saint",@)'), "", "revert"),
    ("SPREAD", loglik('MORT_SPREAD({Small},{Table},"benchmark",@)'), "", "lookback=3; significance=1e-300"),
    (
        "COUPLE",
        item("dynamics")('MORT_COUPLE({Plat},MORT_FIT({Second},"plat2"),@)'),
        "",
        "link; gap=75%; half_life=25",
    ),
    (
        "GRADUATE",
        summary('MORT_GRADUATE({Small},,,"70-89","2010-2019",@)'),
        "bandwidth=5; degree=1",
        "kernel; weights=2015:0; dispersion=2",
    ),
    ("GRADUATE", summary('MORT_GRADUATE({Small},,,"70-89","2019",@)'), "", "bandwidth=5|6; degree=0"),
    ("GRADUATE", shown('MORT_COMPARE(MORT_GRADUATE({Small},,,"70-89","2019",@))'), "", "name=Mine"),
    ("GRADUATE", item("lower")('MORT_GRADUATE({Small},,,"70-89","2019",@)'), "", "level=50%"),
    ("GRADUATE", loglik('MORT_GRADUATE({Small},"brass",{Table},"70-89","2010-2019",@)'), "", "criterion=likelihood"),
    (
        "GRADUATE",
        loglik('MORT_GRADUATE({Small},"whittaker",,"70-89","2010-2019",@)'),
        "",
        "criterion=squares; order=3; age_penalty=10; year_penalty=10",
    ),
    (
        "GRADUATE",
        loglik('MORT_GRADUATE({Small},"mixed",{Table},"70-89","2010-2019",@)'),
        "bandwidth=5; degree=1",
        "reference_bandwidth=1.5",
    ),
    ("MODEL_RISK", item("scores")('MORT_MODEL_RISK({Tables},"60-70",2020,,@)'), "", "basis; names=a|b|c|d|e"),
    ("MODEL_RISK", item("regions")('MORT_MODEL_RISK({Tables},"60-70",2020,,@)'), "", "threshold"),
    (
        "PROJECT",
        later("MORT_PROJECT({Plat},2040,20,@)"),
        "",
        f"{DYNAMICS}; cohort_lookback=30; q",
    ),
    ("PROJECT", later("MORT_PROJECT({Trend},2040,4,@)"), "", "uncertainty"),
    ("PROJECT", later("MORT_PROJECT({Trend},2040,20,@)"), "uncertainty=bootstrap", "refits=3"),
    ("PROJECT", later("MORT_PROJECT({Spread},2040,20,@)"), "", "spread; spread_order=3"),
    ("PROJECT", later("MORT_PROJECT({Couple},2040,20,@)"), "population=1", "seed=2"),
    ("PROJECT", later("MORT_PROJECT({Couple},2040,20,@)"), "", "population=2"),
    ("PROJECT", later("MORT_PROJECT({Local},2040,20,@)"), "", "components=3; explained=99.9%"),
    ("PROJECT", later("MORT_PROJECT({Trend},2040,20,@)"), "excess_from=2018", "half_life=2"),
    ("PROJECT", later("MORT_PROJECT({Trend},2040,20,@)"), "half_life=2", "excess_from=2018"),
    ("PROJECT", later("MORT_PROJECT({Trend},2030,20,@)"), "", "beyond=flat; beyond=trend"),
    ("PROJECT", later("MORT_PROJECT({Trend},2040,20,@)"), "", "jumps=20%|15%"),
    ("FORECAST", later("MORT_FORECAST({Large},,,,20,@)"), "", "seed=2; weights=2019:0; jumps=20%|15%"),
    ("FORECAST", summary("MORT_FORECAST({Large},,,,20,@)"), "", "to_year=2050"),
    ("COMBINE", later('MORT_COMBINE({Projected}&"|"&MORT_PROJECT({Plat},,50),,@)'), "", "method"),
    ("COHERENCE", item("by_age")("MORT_COHERENCE(MORT_PROJECT({Spread}),,@)"), "", "from_year=2030; to_year=2025"),
    ("EXPOSURE", summary("MORT_EXPOSURE({Records},,2025,@)"), "", "sex=male; ages=70-80; weight=pension; name=Mine"),
    ("EXPOSURE", rates('MORT_EXPOSURE(MORT_MEMBERS("flawed.csv"),,2019,@)'), "", "bad_rows=skip"),
    ("EXPOSURE", item("exposures")('MORT_EXPOSURE(MORT_MEMBERS("flawed.csv"),,2019,@)'), "bad_rows=skip", "exit_day"),
    ("EXPERIENCE", loglik("MORT_EXPERIENCE({Records},{Base},,,@)"), "end=2025", "sex=male; ages=70-80; start=2020"),
    ("EXPERIENCE", loglik("MORT_EXPERIENCE({Records},{Base},,,@)"), "", "end=2022"),
    ("EXPERIENCE", summary('MORT_EXPERIENCE({Records},{Base},,"section",@)'), "end=2025", "family"),
    ("EXPERIENCE", loglik('MORT_EXPERIENCE(MORT_MEMBERS("flawed.csv"),{Base},,,@)'), "end=2019", "bad_rows=skip"),
    (
        "EXPERIENCE",
        loglik('MORT_EXPERIENCE(MORT_MEMBERS("flawed.csv"),{Base},,,@)'),
        "end=2019; bad_rows=skip",
        "exit_day",
    ),
    ("EXPERIENCE", loglik('MORT_EXPERIENCE({Records},{Base},,"factor(age)",@)'), "end=2018", "no_deaths=merge"),
    ("EXPERIENCE", loglik("MORT_EXPERIENCE({Records},{Base},,,@)"), "end=2018", "weight=pension"),
    ("EXPERIENCE", loglik("MORT_EXPERIENCE({Records},{Base},,,@)"), "end=2018", "credibility=limited"),
    (
        "BACKTEST",
        item("deaths")("MORT_BACKTEST({Plat},2012,@)"),
        "paths=100",
        f"{DYNAMICS}; uncertainty=process; cohort_lookback=30; to_year=2015; level=50%",
    ),
    ("BACKTEST", item("deaths")("MORT_BACKTEST({Trend},2012,@)"), "", "paths=100"),
    ("BACKTEST", item("deaths")("MORT_BACKTEST({Trend},2012,@)"), "paths=100; uncertainty=bootstrap", "refits=3"),
    ("BACKTEST", item("deaths")("MORT_BACKTEST({Spread},2012,@)"), "paths=100", "spread; spread_order=3"),
    ("BACKTEST", item("deaths")("MORT_BACKTEST({Couple},2012,@)"), "paths=100", "population=2"),
    (
        "BACKTEST",
        item("deaths")("MORT_BACKTEST({Local},2015,@)"),
        "paths=100; orders=0,1,0",
        "components=3; explained=99.9%",
    ),
    (
        "BACKTEST",
        item("models")("MORT_BACKTEST({Experience},2023,@)"),
        "paths=1000",
        'interest=2%; retirement_age=70; method; against="&MORT_EXPERIENCE({Records},{Base},,"section","end=2025")&"',
    ),
    ("TAPER", "MORT_Q(MORT_TAPER({Scale},110,,@),95,2030)", "", "anchor=5; shape"),
    (
        "CONVERGE",
        "MORT_Q(MORT_CONVERGE({Scale},0.005,@),70,2026)",
        "",
        "start=2022; age_years=5; cohort_years=8; cohort_weight=0; slope=0.001; addition=0.5%",
    ),
    ("CONVERGE", "MORT_Q(MORT_CONVERGE({Apci},0.01,@),70,2022)", "excess_from=2018", "half_life=2"),
    ("CONVERGE", "MORT_Q(MORT_CONVERGE({Apci},0.01,@),70,2022)", "half_life=2", "excess_from=2018"),
    ("APPLY", "MORT_Q(MORT_APPLY({Base},{Scale},,@),95,2030)", "", "above=flat; above=zero"),
    ("APPLY", "MORT_Q(MORT_APPLY({Base},{Scale},,@),112,2030)", "above=flat", "extend_to=115"),
    ("APPLY", "MORT_Q(MORT_APPLY({Base},{Scale},,@),70,2160)", "above=flat", "beyond=flat; beyond=trend"),
    ("CLOSE", shown("MORT_Q(MORT_CLOSE({Projected},,,,@),{{87,95}},2030)"), "", "join; from_age=85"),
    ("ADJUST", "MORT_Q(MORT_ADJUST({Base},0.8,,@),90)", "", "acts_on; shock=longevity; shock=mortality"),
    ("ADJUST", "MORT_Q(MORT_ADJUST({Base},,,@),90,2026)", "shock=catastrophe", "start=2026"),
    ("RISK_NEUTRAL", later("MORT_RISK_NEUTRAL({Projected},,@)"), "", "prices=0.2"),
    ("RISK_NEUTRAL", later('MORT_RISK_NEUTRAL(MORT_PROJECT({Plat},,50),"quotes.csv",@)'), "", "method"),
    ("SURVIVAL", "MORT_SURVIVAL({Table},65,2026,10,,@)", "", "basis"),
    ("EX", "MORT_EX({Table},65,2026,,@)", "", "basis; method; term=10"),
    ("INDICES", shown("MORT_INDICES({Table},65,2026,,@)"), "", "basis; term=10; index"),
    ("DECOMPOSE", shown("MORT_DECOMPOSE({Table},65,2026,,@)"), "", "basis; term=10; part"),
    ("ANNUITY", "MORT_ANNUITY({Table},60,2026,0.02,5,,12,,@)", "", f"{PAYMENTS}; basis"),
    ("JOINT", "MORT_JOINT({Table},60,{Base},58,2026,0.02,5,,12,,@)", "", f"{PAYMENTS}; basis; status"),
    ("JOINT", "MORT_JOINT({Table},60,{Base},58,2026,0.02,,,,,@)", "status=reversion", "fraction=60%"),
    ("JOINT", "MORT_JOINT({Table},60,{Base},58,2026,0.02,5,,,,@)", "status=last", "spouse_cover"),
    *(
        (function, formula, always, tried)
        for function, formula in (
            ("ANNUITY", "MORT_ANNUITY({Base},60,2026,0.02,,,12,,@)"),
            ("JOINT", "MORT_JOINT({Base},60,{Base},58,2026,0.02,,,12,,@)"),
            ("LIABILITY", total('MORT_LIABILITY({Members},{Base},{Base},0.02,2026,"frequency=12;"&@)')),
        )
        for always, tried in (("escalation=lpi", RULES), ("escalation=2%", "increase_date=04-01"))
    ),
    (
        "MEMBERS",
        members('MORT_MEMBERS("groups.csv",@)'),
        "",
        "where=status:Widow; tranches=A:1%; retired=Since; guarantee=A; lump_sum=A",
    ),
    (
        "LIABILITY",
        total('MORT_LIABILITY(MORT_MEMBERS("groups.csv"),{Base},{Base},0.02,2026,@)'),
        'retirement_age=65; guarantee=5; spouse_fraction=50%; age_gap=3; female_spouse="&{Lighter}&"',
        "survivors=Widow; guarantee_from; spouse_tables",
    ),
    (
        "LIABILITY",
        total('MORT_LIABILITY(MORT_MEMBERS("groups.csv"),"Active:"&{Lighter},{Base},0.02,2026,@)'),
        "",
        "by=status",
    ),
    ("ASSURANCE", "MORT_ASSURANCE({Table},60,2026,0.02,10,,@)", "", "basis; kind"),
    ("QFORWARD", "MORT_QFORWARD({Table},70,2030,,@)", "", "sharpe=0.1; volatility=5%; horizon=3"),
    (
        "LIABILITY",
        total('MORT_LIABILITY(MORT_MEMBERS("scheme.csv"),{Base},{Base},0.02,2026,@)'),
        "frequency=12; retirement_age=65; spouse_fraction=50%; age_gap=3",
        f"{PAYMENTS}; married=80%; spouse_cover; "
        + "; ".join(f'{sex}_{whose}="&{{Lighter}}&"' for sex in ("male", "female") for whose in ("before", "spouse")),
    ),
    ("LIABILITY", total("MORT_LIABILITY({Members},{Base},{Base},0.02,2026,@)"), "", "frequency=12; retirement_age=70"),
    ("LIABILITY", total("MORT_LIABILITY({Members},{Base},{Base},0.02,2026,@)"), "age_gap=3", "spouse_fraction=50%"),
    ("LIABILITY", total("MORT_LIABILITY({Members},{Base},{Base},0.02,2026,@)"), "spouse_fraction=50%", "age_gap=3"),
    ("LIABILITY", total("MORT_LIABILITY({Records},{Base},{Base},0.02,2026,@)"), "", 'experience="&{Experience}&"'),
    ("LIABILITY", total('MORT_LIABILITY(MORT_MEMBERS("flawed.csv"),{Base},{Base},0,2026,@)'), "", "bad_rows=skip"),
    (
        "LIABILITY",
        total('MORT_LIABILITY(MORT_MEMBERS("flawed.csv"),{Base},{Base},0,2026,@)'),
        "bad_rows=skip",
        "leavers",
    ),
    (
        "LIABILITY",
        'LEN(CONCAT(MORT_GET(MORT_LIABILITY(MORT_MEMBERS("flawed.csv"),{Base},{Base},0,2026,@),"warnings")))',
        "bad_rows=skip",
        "deceased",
    ),
    ("LIABILITY", "MORT_VAR(MORT_LIABILITY({Members},{Table},{Table},0.02,2026,@))", "", "deaths"),
    (
        "LIABILITY",
        "MORT_VAR(MORT_LIABILITY({Members},{Base},{Base},0.02,2026,@),0.9)",
        "deaths=random",
        "paths=9; seed=2",
    ),
    ("LIABILITY", "MORT_VAR(MORT_LIABILITY({Records},{Table},{Table},0.02,2026,@))", "", "grouping"),
    (
        "LIABILITY",
        'MORT_VAR(MORT_LIABILITY({Records},{Base},{Base},0.02,2026,"experience="&{Experience}&";"&@))',
        "deaths=random; paths=20",
        "misestimation=true",
    ),
    ("VAR", "MORT_VAR(MORT_LIABILITY({Members},{Table},{Table},0.02,2026),,@)", "", "horizon"),
    (
        "RISK_MARGIN",
        "SUM(MORT_RISK_MARGIN(MORT_LIABILITY({Members},{Table},{Table},0.02,2026),,@))",
        "",
        "capital; decay=0.9; by_year=true",
    ),
    ("RISK_MARGIN", "MORT_RISK_MARGIN(MORT_LIABILITY({Members},{Base},{Base},0.02,2026),,@)", "decay=0.9", "floor=0.5"),
    (
        "SWAP",
        summary("MORT_SWAP(MORT_LIABILITY({Members},{Table},{Table},0.02,2026),@)"),
        "",
        'premium=4%; term=10; ratio=50%; cost_of_capital=5%; capital; decay=0.96; index="&{Table}&"',
    ),
    ("SWAP", summary("MORT_SWAP(MORT_LIABILITY({Members},{Table},{Table},0.02,2026),@)"), "decay=0.9", "floor=50%"),
    (
        "SWAP",
        'ROWS(MORT_GET(MORT_SWAP(MORT_LIABILITY({Members},{Table},{Table},0.02,2026),@),"warnings"))',
        'index="&{Table}&"',
        "same_trend=true",
    ),
]

# Between them, these have every item.
HOLDERS = [
    *(f"{{{name}}}" for name in ("Rules", "Pool", "Members", "Plat", "Spread", "Couple", "Scale", "Experience")),
    "MORT_PROJECT({Local})",
    "MORT_CONVERGE({Apci},0.01)",
    'MORT_GRADUATE({Small},"whittaker",,"70-89","2010-2019")',
    'MORT_GRADUATE({Small},"brass",{Table},"60-89","2000-2019")',
    'MORT_CURVE("sheets.xlsx","sheet=Terms")',
    'MORT_FIT({Large},"plat2",,,"frailty=gamma")',
    'MORT_SPREAD({Small},{Table},"benchmark")',
    'MORT_GRADUATE({Small},"offset",{Table},"60-89","2000-2019","bandwidth=6|8; degree=1")',
    'MORT_RISK_NEUTRAL({Projected},"quotes.csv")',
    'MORT_MODEL_RISK({Tables},"60-70",2020)',
    "MORT_COHERENCE(MORT_PROJECT({Spread},,20))",
    "MORT_FORECAST({Large})",
    "MORT_EXPOSURE({Records},,2025)",
    'MORT_EXPERIENCE({Records},{Base},,"section","end=2025; family=negbin")',
    'MORT_BACKTEST({Trend},2012,"paths=100")',
    'MORT_BACKTEST({Experience},2023,"interest=2%")',
    "MORT_LIABILITY({Members},{Table},{Table},0.02,2026)",
    "MORT_SWAP(MORT_LIABILITY({Members},{Table},{Table},0.02,2026))",
]
