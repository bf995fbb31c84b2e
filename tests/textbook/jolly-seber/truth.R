# Seventy animals enter over five occasions.
set.seed(6)
occasions <- 5
augmented <- 100
entry <- sample(occasions, 70, replace = TRUE, prob = c(3, 1, 1, 1, 1))
exit <- entry + rgeom(70, 1 - 0.75)
alive <- outer(entry, 1:occasions, "<=") & outer(exit, 1:occasions, ">=")
y <- alive * rbinom(length(alive), 1, 0.7)
y <- y[rowSums(y) > 0, ]
y <- rbind(y, matrix(0, augmented - nrow(y), occasions))
between <- function(seen) cummax(seen) * rev(cummax(rev(seen)))
list(data = list(M = augmented, n.occasions = occasions, y = y),
     start = list(z = t(apply(y, 1, between))))
