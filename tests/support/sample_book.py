"""A workbook's worth of simulated inputs, in files."""

import pandas as pd

from support.simulated import makeham, neighbour, population
from xlmort_workbooks.experience import fund

# A formula's {Name} stands for one of these.
INPUTS = {
    "Large": 'MORT_DATA("large.csv")',
    "Second": 'MORT_DATA("second.csv")',
    "Small": 'MORT_DATA("small.csv")',
    "Pool": 'MORT_POOL(MORT_DATA("large.csv")&"|"&MORT_DATA("second.csv")&"|"&MORT_DATA("small.csv"))',
    "Base": 'MORT_TABLE("base.csv",2019)',
    "Members": 'MORT_MEMBERS("members.csv")',
    "Records": 'MORT_MEMBERS("records.csv")',
}
MEMBERS = pd.DataFrame({"id": ["a", "b"], "sex": ["M", "F"], "age": [65, 71.5], "pension": [1000, 2500]})


def write_inputs(folder):
    populations = {"large": population(0, 1e6, 0.05), "second": neighbour(2, 4e5), "small": neighbour(1, 2e4)}
    for name, data in populations.items():
        counts = pd.DataFrame({"deaths": data.deaths.stack(), "exposure": data.exposures.stack()})
        counts.rename_axis(["age", "year"]).to_csv(folder / f"{name}.csv")
    makeham(ages=range(20, 111)).to_csv(folder / "base.csv")
    MEMBERS.to_csv(folder / "members.csv", index=False)
    fund.members(3000).to_csv(folder / "records.csv", index=False)
    return folder
