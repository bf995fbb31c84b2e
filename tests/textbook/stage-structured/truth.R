# Twelve years of a small population, one of them without a survey.
set.seed(10)
years <- 12
adults <- 20
subadults <- 9
juveniles <- rpois(1, 0.9 * adults)
for (t in 2:years) {
  subadults[t] <- rbinom(1, juveniles[t - 1], 0.5)
  adults[t] <- rbinom(1, subadults[t - 1], 0.65) +
    rbinom(1, adults[t - 1], 0.75)
  juveniles[t] <- rpois(1, 0.9 * adults[t])
}
surveyed <- ifelse(seq_len(years) == 7, NA, 1)
list(data = list(T = years, y.juv = surveyed * rbinom(years, juveniles, 0.8),
                 y.sub = surveyed * rbinom(years, subadults, 0.8),
                 y.ad = surveyed * rpois(years, adults),
                 collared = 30, alive = rbinom(1, 30, 0.75)),
     start = list(n.sub = 20, n.ad = 30, Njuv = rep(50, years),
                  Nsub = c(NA, rep(25, years - 1)),
                  matured = rep(10, years - 1), survived = rep(20, years - 1)))
