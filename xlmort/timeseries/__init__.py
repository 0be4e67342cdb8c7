"""ARIMA and vector ARIMA processes: estimation, order selection and simulation."""
