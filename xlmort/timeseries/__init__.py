"""ARIMA and vector ARIMA processes: estimation, order selection and simulation.

There is one process type and one simulator, `varima.VARIMA`, and there are two estimators. A fitted model's indices use
conditional least squares (`least_squares`). A graduation's scores use exact maximum likelihood (`arima`).
"""
