# Prints the CPU seconds of the exhaustive auto.arima on the series in a file, one to a line:
# first as it comes, with d chosen by a unit root test, and then with each d from 0 to 2, as xlmort searches.
suppressMessages(library(forecast))
series <- lapply(strsplit(readLines(commandArgs(TRUE)[1]), ","), as.numeric)
seconds <- function(differences) {
  taken <- system.time(for (values in series) for (d in differences) try(silent = TRUE, suppressWarnings(auto.arima(
    values, d = d, max.p = 4, max.q = 4, max.d = 2, max.order = 8,
    seasonal = FALSE, ic = "bic", stepwise = FALSE, approximation = FALSE
  ))))
  taken[["user.self"]] + taken[["sys.self"]]
}
cat(seconds(NA), seconds(0:2), "\n")
