"""Experience analysis from member records: exposed to risk, and a regression of the deaths on risk factors.

"Van Berkum and others (2020)" is the supplement to van Berkum, Antonio and Vellekoop, Quantifying longevity
gaps using micro-level lifetime data (2020). η is the factor on the standard table's force of mortality.
"""
