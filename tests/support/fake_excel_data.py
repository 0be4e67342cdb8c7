"""Small simulated inputs for the add-in's tests, and a workbook that calls every function."""

import numpy as np
import xlsxwriter

AGES, YEARS = range(60, 90), range(2000, 2020)


def counts(seed=1, level=1.0):
    """Deaths and exposures by age and year."""
    random = np.random.default_rng(seed)
    trend = np.cumsum(random.normal(-0.02, 0.01, len(YEARS)))
    force = level * np.exp(-4.6 + 0.1 * (np.array(AGES)[:, None] - 60) + trend)
    exposures = np.full(force.shape, 50_000.0)
    return random.poisson(force * exposures).astype(float), exposures


def grid(values):
    return [["age", *YEARS], *([age, *row] for age, row in zip(AGES, values.tolist(), strict=True))]


RATES = [["age", "q"], *([age, round(min(0.008 * 1.1 ** (age - 60), 1), 6)] for age in range(60, 112))]


def write_hmd(folder, place="Testland"):
    paths = []
    for name, title, female, male in zip(
        ("Deaths", "Exposures"), ("Deaths", "Exposure to risk"), counts(1), counts(2, 1.4), strict=True
    ):
        lines = [f"{place}, {title} (period 1x1), \tLast modified: 01 Jan 2024", "", "  Year  Age  Female  Male  Total"]
        for c, year in enumerate(YEARS[:3]):
            for r, age in enumerate(AGES):
                label = f"{age}+" if age == AGES[-1] else age
                lines.append(
                    f"  {year}  {label}  {female[r, c]:.2f}  {male[r, c]:.2f}  {female[r, c] + male[r, c]:.2f}"
                )
        paths.append(folder / f"{name}_1x1.txt")
        paths[-1].write_text("\n".join(lines) + "\n", encoding="utf-8")
    return paths


def write_sheets(path, sheets):
    """`sheets` maps each name to its rows. Text that starts with = is a formula that may spill."""
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    if str(cell).startswith("="):
                        sheet.write_dynamic_array_formula(r, c, r, c, cell)
                    elif cell is not None:
                        sheet.write(r, c, cell)
    return path


def records(lives=200):
    """Pensioners who are followed from 2010 to 2014, with about as many deaths as RATES gives."""
    random = np.random.default_rng(3)
    ages, survived = random.uniform(75, 90, lives).round(2), random.exponential(12, lives).round(2) + 0.01
    return [["sex", "birth", "entry", "exit", "died", "pension", "region"]] + [
        ["mf"[n % 2], 2010 - age, 2010, 2010 + min(years, 5), int(years < 5), 1000 + 37 * n, "NSW"[n % 3]]
        for n, (age, years) in enumerate(zip(ages.tolist(), survived.tolist(), strict=True))
    ]


INPUTS = {
    "Deaths": grid(counts()[0]),
    "Small": grid(counts(2, 1.2)[0]),
    "Exposures": grid(counts()[1]),
    "Rates": RATES,
    "People": [["id", "sex", "birth", "pension"], ['="=1+1"', "m", 20000, 1000], ["b", "f", 19000, 2500.5]],
    "Rules": [["name", "index", "cap"], ["lpi", 0.03, 0.025]],
    "Records": records(),
    "Candidates": [[f"=MORT_ADJUST(MORT_TABLE!A1,{80 + 10 * n}%,{n % 2})"] for n in range(5)],
}

# Each stands in A1 of a sheet of its name. Every function needs one.
EXAMPLES = {
    "MORT_DATA": "Deaths!A1:U31,Exposures!A:U",
    "MORT_POOL": "MORT_DATA!A1",
    "MORT_TABLE": 'Rates!A1:B53,2019,"name=Zürich"',
    "MORT_FIT": 'MORT_DATA!A1,"lc",,Rates!D1',
    "MORT_SPREAD": "MORT_DATA(Small!A1:U31,Exposures!A1:U31),MORT_FIT!A1",
    "MORT_COUPLE": 'MORT_FIT!A1,MORT_FIT(MORT_DATA(Small!A1:U31,Exposures!A1:U31),"lc"),"gap=75%; half_life=25"',
    "MORT_COHERENCE": "MORT_PROJECT(MORT_SPREAD!A1,2040)",
    "MORT_GRADUATE": 'MORT_DATA!A1,"offset",MORT_TABLE!A1,"60-75","2010-2019","bandwidth=5; degree=1"',
    "MORT_MODEL_RISK": "Candidates!A1:A5,{60,65,70},2026,10",
    "MORT_EXPOSURE": "MORT_MEMBERS(Records!A:G),2011,DATE(2014,12,31)",
    "MORT_EXPERIENCE": 'MORT_MEMBERS(Records!A:G),MORT_TABLE!A1,,"sex + region"',
    "MORT_PROFILE": 'MORT_EXPERIENCE!A1,{"sex","male";"region","S"}',
    "MORT_PROJECT": "MORT_FIT!A1,,40",
    "MORT_FORECAST": "MORT_DATA!A1,,,,40",
    "MORT_COMBINE": "Candidates!A1:A3,{1,2,1}",
    "MORT_COMPARE": "MORT_FIT!A1",
    "MORT_LRTEST": 'MORT_FIT(MORT_DATA!A1,"cbd"),MORT_FIT(MORT_DATA!A1,"m7",,,"clip=0")',
    "MORT_BACKTEST": 'MORT_FIT!A1,2015,"paths=100"',
    "MORT_IMPROVEMENT": "MORT_PROJECT!A1",
    "MORT_TAPER": "MORT_IMPROVEMENT!A1,110",
    "MORT_CONVERGE": "MORT_TAPER!A1,0.015",
    "MORT_APPLY": "MORT_TABLE!A1,MORT_TAPER!A1",
    "MORT_CLOSE": "MORT_PROJECT!A1",
    "MORT_BLEND": "MORT_PROJECT!A1,MORT_TABLE!A1,80,85",
    "MORT_ADJUST": "MORT_TABLE!A1,0.9,2",
    "MORT_RISK_NEUTRAL": 'MORT_PROJECT!A1,,"prices=0.2"',
    "MORT_TABLES": '"scale mp-2020"',
    "MORT_CURVE": "{1,0.02;10,0.03}",
    "MORT_INCREASES": "Rules!A1:C2",
    "MORT_MEMBERS": "People!A1:D3",
    "MORT_Q": "MORT_APPLY!A1,Rates!A2:A4,{2026,2030}",
    "MORT_SURVIVAL": "MORT_APPLY!A1,65,46022,{1,2,3}",
    "MORT_EX": "MORT_APPLY!A1,Rates!A2:A4,2026.5,0.95",
    "MORT_INDICES": "MORT_TABLE!A1,65",
    "MORT_DECOMPOSE": "MORT_APPLY!A1,65,2026",
    "MORT_ANNUITY": 'MORT_APPLY!A1,65,DATE(2026,7,1),MORT_CURVE!A1,,,12,"mean"',
    "MORT_JOINT": 'MORT_APPLY!A1,65,MORT_TABLE!A1,62,2026,0.02,,,,,{"status","last"}',
    "MORT_ASSURANCE": "MORT_TABLE!A1,65,2026,0.02,10",
    "MORT_QFORWARD": "MORT_RISK_NEUTRAL!A1,70,2030",
    "MORT_LIABILITY": 'MORT_MEMBERS!A1,MORT_APPLY!A1,MORT_APPLY!A1,0.02,46022,"frequency=12"',
    "MORT_VAR": "MORT_LIABILITY!A1,0.9",
    "MORT_RISK_MARGIN": "MORT_LIABILITY!A1,0.04",
    "MORT_SWAP": 'MORT_LIABILITY!A1,"premium=4%"',
    "MORT_GET": 'MORT_LIABILITY!A1,"members"',
    "MORT_HELP": '"fit"',
    "MORT_ERRORS": "",
    "MORT_WARNINGS": "",
}
