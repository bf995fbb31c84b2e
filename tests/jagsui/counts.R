# The growth of a population, from yearly counts, with a forecast of five years.
library(ssmc)

set.seed(1)
years <- 25
size <- 150 * cumprod(c(1, exp(rnorm(years - 1, 0.02, 0.12))))
counted <- round(size * exp(rnorm(years, 0, 0.15)))

model_file <- tempfile(fileext = ".txt")
cat(file = model_file, "
model {
  logN[1] ~ dnorm(5, 0.01)
  mean.r ~ dnorm(0, 0.001)
  sigma.proc ~ dunif(0, 1)
  tau.proc <- pow(sigma.proc, -2)
  sigma.obs ~ dunif(0, 1)
  tau.obs <- pow(sigma.obs, -2)
  for (t in 1:(T - 1)) {
    r[t] ~ dnorm(mean.r, tau.proc)
    logN[t + 1] <- logN[t] + r[t]
  }
  for (t in 1:T) {
    y[t] ~ dnorm(logN[t], tau.obs)
    N[t] <- exp(logN[t])
  }
}
")

bundle <- list(y = log(c(counted, rep(NA, 5))), T = years + 5)
inits <- function() {
  list(
    sigma.proc = runif(1, 0, 1), mean.r = rnorm(1), sigma.obs = runif(1, 0, 1),
    logN = c(rnorm(1, 5, 0.1), rep(NA, years + 4))
  )
}
params <- c("mean.r", "sigma.proc", "sigma.obs", "r", "N")

out <- jags(bundle, inits, params, model_file, n.chains = 3, n.thin = 20, n.iter = 50000, n.burnin = 10000)
print(out, digits = 2)

plot(out$mean$N, type = "l", ylim = range(out$q2.5$N, out$q97.5$N), xlab = "Year", ylab = "Size")
polygon(c(1:30, 30:1), c(out$q2.5$N, rev(out$q97.5$N)), lty = 2)
points(counted)
cat("Chance of a decline:", mean(out$sims.list$N[, 30] < out$sims.list$N[, 25]), "\n")
