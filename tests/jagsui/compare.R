# Runs each script of this folder, fits its model again with rjags, and compares the two posteriors.
# The scripts are written for jagsUI, but for their `library` line. Run it from the repository's root.

options(warn = 2)
grDevices::pdf(NULL)

# How many Monte Carlo errors apart the two means of a function of the draws are.
distance <- function(ours, theirs, statistic) {
  error <- function(draws) if (stats::sd(draws) == 0) 0 else posterior::mcse_mean(draws)
  both <- list(statistic(ours), statistic(theirs))
  abs(mean(both[[1]]) - mean(both[[2]])) / sqrt(error(both[[1]])^2 + error(both[[2]])^2 + 1e-12)
}

compare <- function(name) {
  script <- new.env()
  utils::capture.output(source(file.path("tests/jagsui", name), script, print.eval = TRUE))
  seeded <- function(chain) {
    values <- if (is.function(script$inits)) script$inits() else script$inits[[chain]]
    c(values, .RNG.name = "base::Mersenne-Twister", .RNG.seed = chain)
  }
  peer <- rjags::jags.model(script$model_file, script$bundle, lapply(1:3, seeded), 3, quiet = TRUE)
  stats::update(peer, 2000, progress.bar = "none")
  thin <- if (name == "counts.R") 40 else 2
  samples <- rjags::coda.samples(peer, script$params, 3000 * thin, thin, progress.bar = "none")
  stopifnot(setequal(coda::varnames(samples), rownames(script$out$summary)))

  distances <- sapply(coda::varnames(samples), function(element) {
    ours <- sapply(script$out$samples, function(chain) as.vector(chain[, element]))
    theirs <- sapply(samples, function(chain) as.vector(chain[, element]))
    edges <- stats::quantile(theirs, c(0.05, 0.95))
    statistics <- list(
      mean = identity, variance = function(x) (x - mean(theirs))^2,
      lower = function(x) 1 * (x <= edges[1]), upper = function(x) 1 * (x >= edges[2])
    )
    sapply(statistics, distance, ours = ours, theirs = theirs)
  })
  cat(name, "has", ncol(distances), "elements; the largest distances are", round(apply(distances, 1, max), 1), "\n")
  max(distances) < 5
}

stopifnot(vapply(c("counts.R", "histories.R", "occupancy.R"), compare, NA))
