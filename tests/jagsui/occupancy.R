# Occupancy over several years, with colonisation, extinction and a covariate of detection.
library(ssmc)

set.seed(3)
nsite <- 80
nvisit <- 3
nyear <- 5
wind <- array(runif(nsite * nvisit * nyear, -1, 1), c(nsite, nvisit, nyear))
present <- matrix(rbinom(nsite, 1, 0.5), nsite, nyear)
y <- wind
for (k in seq_len(nyear)) {
  if (k > 1) present[, k] <- rbinom(nsite, 1, ifelse(present[, k - 1] == 1, 0.75, 0.2))
  y[, , k] <- rbinom(nsite * nvisit, 1, present[, k] * plogis(0.2 - wind[, , k]))
}
y[sample(length(y), 60)] <- NA

model_file <- tempfile()
writeLines("
model {
  psi1 ~ dunif(0, 1)
  phi ~ dunif(0, 1)
  gamma ~ dunif(0, 1)
  for (b in 1:2) { alpha[b] ~ dnorm(0, 0.1) }
  for (i in 1:nsite) {
    z[i, 1] ~ dbern(psi1)
    for (k in 2:nyear) { z[i, k] ~ dbern(z[i, k - 1] * phi + (1 - z[i, k - 1]) * gamma) }
    for (j in 1:nvisit) {
      for (k in 1:nyear) {
        logit(p[i, j, k]) <- alpha[1] + alpha[2] * wind[i, j, k]
        y[i, j, k] ~ dbern(z[i, k] * p[i, j, k])
      }
    }
  }
  for (k in 1:nyear) { n.occ[k] <- sum(z[, k]) }
}
", model_file)

bundle <- list(y = y, wind = wind, nsite = nsite, nvisit = nvisit, nyear = nyear)
inits <- replicate(3, list(z = matrix(1, nsite, nyear)), simplify = FALSE)
params <- c("psi1", "phi", "gamma", "alpha", "n.occ")

out <- jags(bundle, inits, params, model_file, n.chains = 3, n.iter = 4000, n.burnin = 1000, n.thin = 2)
round(out$summary[, c("mean", "2.5%", "97.5%", "Rhat", "n.eff")], 2)
plot(out$samples[, "phi"])
coda::gelman.diag(out$samples)
