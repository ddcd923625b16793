# R's fitting routine without its formula interface. Prints the seconds, then shape and scale per population.
library(survival)
data <- read.csv(commandArgs(TRUE)[1])
responses <- lapply(split(data, data$part), function(rows) cbind(log(rows$hours), rows$status))
control <- survreg.control()
seconds <- system.time(fits <- sapply(responses, function(y) {
  n <- nrow(y)
  survreg.fit(matrix(1, n), y, NULL, rep(0, n), NULL, control, survreg.distributions$extreme, strata = 0)$coefficients
}))[["elapsed"]]
cat(seconds, format(rbind(exp(-fits[2, ]), exp(fits[1, ])), digits = 12), "\n")
