# Survival of two groups from capture histories, with the states that the captures show given as data.
library(ssmc)

set.seed(2)
occasions <- 7
first <- rep(1:6, each = 30)
sex <- factor(rep(c("female", "male"), 90))
caught <- matrix(0, length(first), occasions)
for (i in seq_along(first)) {
  later <- (first[i] + 1):occasions
  alive <- cumprod(rbinom(length(later), 1, c(0.75, 0.6)[sex[i]]))
  caught[i, c(first[i], later)] <- c(1, rbinom(length(later), 1, 0.5 * alive))
}

known <- start <- matrix(NA, nrow(caught), occasions)
for (i in seq_along(first)) {
  last <- max(which(caught[i, ] == 1))
  known[i, seq_len(occasions) > first[i] & seq_len(occasions) <= last] <- 1
  start[i, seq_len(occasions) > last] <- 0
}

model_file <- tempfile(fileext = ".jags")
sink(model_file)
cat("
model {
  for (g in 1:2) { phi[g] ~ dunif(0, 1) }
  for (t in 1:(n.occasions - 1)) { p[t] ~ dunif(0, 1) }
  gap <- phi[1] - phi[2]
  for (i in 1:nind) {
    z[i, f[i]] <- 1
    for (t in (f[i] + 1):n.occasions) {
      z[i, t] ~ dbern(phi[group[i]] * z[i, t - 1])
      y[i, t] ~ dbern(p[t - 1] * z[i, t])
    }
  }
}
", fill = TRUE)
sink()

bundle <- list(y = caught, f = first, nind = nrow(caught), n.occasions = occasions, z = known, group = as.numeric(sex))
inits <- function() list(z = start, phi = runif(2), p = runif(occasions - 1))
params <- c("phi", "p", "gap")

out <- jags(
  data = bundle, inits = inits, parameters.to.save = params, model.file = model_file,
  n.chains = 3, n.adapt = 500, n.iter = 10000, n.burnin = 2000, n.thin = 4, parallel = TRUE
)
out
traceplot(out, "phi")
stopifnot(max(unlist(out$Rhat)) < 1.1)
hist(out$sims.list$gap)
