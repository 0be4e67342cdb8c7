"""Graduation of a small population's mortality, its projection, and the model risk of the resulting tables.

The methods follow Tomas and Planchet's paper on prospective tables by local likelihood and functional principal
components, which these modules cite by its authors' names.
"""
