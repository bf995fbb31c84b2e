# Seventy animals, trapped on ten nights.
set.seed(11)
augmented <- 110
y <- rbinom(70, 10, plogis(rnorm(70, qlogis(0.35), 1)))
y <- c(y[y > 0], rep(0, augmented - sum(y > 0)))
list(data = list(M = augmented, T = 10, y = y),
     start = list(z = rep(1, augmented), sd = 1))
