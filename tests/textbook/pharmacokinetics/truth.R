# Fourteen subjects, each sampled seven times in a day.
set.seed(4)
subjects <- 14
weight <- round(rnorm(subjects, 72, 12))
dose <- rep(c(100, 200), length.out = subjects)
spread <- rbind(c(0.09, 0.04, 0), c(0.04, 0.06, 0), c(0, 0, 0.16))
theta <- matrix(rnorm(3 * subjects), subjects) %*% chol(spread) +
  cbind(log(5) + 0.75 * log(weight / 70), log(35) + log(weight / 70), 0.2)
id <- rep(seq_len(subjects), each = 7)
time <- rep(c(0.25, 0.5, 1, 3, 6, 12, 24), subjects)
volume <- exp(theta[id, 2])
ke <- exp(theta[id, 1]) / volume
ka <- ke + exp(theta[id, 3])
conc <- dose[id] * ka / (volume * (ka - ke)) *
  (exp(-ke * time) - exp(-ka * time))
y <- round(rnorm(length(id), log(conc), 0.18), 3)
limit <- 0.2
quantified <- y > log(limit)
list(data = list(n = length(id), N = subjects, id = id, time = time,
                 dose = dose, weight = weight, LOQ = limit,
                 log.y = ifelse(quantified, y, NA), quantified = quantified + 0,
                 mu.mean = c(0, 0, 0), mu.prec = diag(1e-4, 3),
                 R = diag(0.2, 3)),
     start = list(log.y = ifelse(quantified, NA, -2), mu = c(1.5, 3.5, 0),
                  theta = matrix(c(1.5, 3.5, 0), subjects, 3, byrow = TRUE)))
