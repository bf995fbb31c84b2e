# Twelve years of quarterly sales, with one gap.
set.seed(1)
n <- 52
slope <- 0.4 + cumsum(rnorm(n, 0, 0.15))
level <- 50 + cumsum(c(0, slope[-n]) + rnorm(n, 0, 0.6))
season <- c(4, -1, -5)
for (t in 4:n) season[t] <- rnorm(1, -sum(season[t - 1:3]), 0.4)
y <- round(rnorm(n, level + season, 0.8), 2)
y[c(19, 49:52)] <- NA
list(data = list(n = n, period = 4, y = y))
