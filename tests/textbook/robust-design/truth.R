# Six primary periods, of three or four secondary occasions.
set.seed(7)
animals <- 50
secondary <- c(4, 3, 4, 4, 3, 4)
p <- c(0.45, 0.4, 0.5, 0.35, 0.45, 0.5)
f <- rep(1:4, c(28, 12, 5, 5))
y <- array(NA, c(animals, 6, 4))
caught <- qbinom(runif(animals, (1 - p[f])^secondary[f], 1), secondary[f], p[f])
for (i in seq_len(animals)) {
  alive <- inside <- 1
  for (t in (f[i] + 1):6) {
    alive <- rbinom(1, alive, 0.8)
    inside <- rbinom(1, 1, if (inside == 1) 0.7 else 0.85)
    y[i, t, 1:secondary[t]] <- rbinom(secondary[t], alive * inside, p[t])
  }
}
later <- ifelse(outer(f, 1:6, "<"), 1, NA)
list(data = list(n.ind = animals, n.primary = 6, n.secondary = secondary,
                 f = f, caught = caught, y = y),
     start = list(z = later, inside = later))
