"""The generalised age-period-cohort family, from Lee-Carter to APCI."""
