# Eighty years of growing traffic. The rate falls after the thirty-fourth.
set.seed(16)
n <- 80
exposure <- round(seq(0.8, 1.5, length.out = n), 2)
y <- rpois(n, exposure * ifelse(seq_len(n) <= 34, 3, 1.5))
list(data = list(n = n, exposure = exposure, y = y))
