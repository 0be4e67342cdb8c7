# Times locfit at every cell of a CSV file, writes the forces of mortality to a second file, and prints the CPU seconds.
# Exposure is an offset: given as weights, it makes locfit stop short of the maximum.
suppressMessages(library(locfit))
arguments <- commandArgs(TRUE)
cells <- read.csv(arguments[1])
times <- c()
for (run in 1:3) {
  taken <- system.time(
    fit <- locfit(
      deaths ~ lp(age, year, deg = 2, h = 8, nn = 0),
      base = log(exposure), family = "poisson", kern = "epan", ev = dat(), data = cells
    )
  )
  times <- c(times, taken[["user.self"]] + taken[["sys.self"]])
}
write.csv(data.frame(mu = predict(fit, where = "fitp")), arguments[2], row.names = FALSE)
cat(min(times), "\n")
