# Rscript bam.R ROWS.csv POINTS.csv OUT.csv: times mgcv's bam, and writes its ln(factor) at the points.
suppressMessages(library(mgcv))
files <- commandArgs(TRUE)
rows <- read.csv(files[1], stringsAsFactors = TRUE, colClasses = c("factor", rep("numeric", 6)))
model <- died ~ section + s(age) + s(log_pension) + s(east, north)
taken <- system.time(fit <- bam(model, poisson, rows, offset = log(expected), discrete = TRUE))
points <- read.csv(files[2], stringsAsFactors = TRUE)
write.csv(data.frame(log_factor = as.vector(predict(fit, points, discrete = FALSE))), files[3], row.names = FALSE)
cat(taken[["user.self"]] + taken[["sys.self"]], sum(fit$edf), "\n")
