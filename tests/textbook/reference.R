# Rewrites reference.json from a long run of JAGS, for the models named, or for
# all. It keeps the file's `monitor`, and runs.csv gives the length of the run.
# Run it in this folder:
#   Rscript reference.R [NAME ...]

suppressMessages(library(rjags))
# That sampler ignores the truncation of a binomial, so its posterior is wrong.
rjags::set.factory("bugs::BinomSlice", "sampler", FALSE)
runs <- read.csv("runs.csv", row.names = "model")
models <- commandArgs(TRUE)
if (length(models) == 0) models <- rownames(runs)
stopifnot(models %in% rownames(runs))

read <- function(name, file) {
  path <- file.path(name, file)
  if (file.exists(path)) jsonlite::fromJSON(path)
}

# Four chains, after a tenth as many iterations of adaptation and burn-in.
draw <- function(name, monitor, iterations, glm) {
  if (glm) {
    rjags::load.module("glm", quiet = TRUE)
    on.exit(rjags::unload.module("glm", quiet = TRUE))
  }
  starts <- lapply(1:4, function(chain) {
    generator <- list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = chain)
    c(read(name, "jags-start.json"), generator)
  })
  model <- rjags::jags.model(
    file.path(name, "model.bug"), read(name, "data.json"), starts,
    n.chains = 4, n.adapt = iterations %/% 20, quiet = TRUE
  )
  update(model, iterations %/% 20, progress.bar = "none")
  rjags::coda.samples(model, monitor, iterations,
                      thin = max(1, iterations %/% 10000),
                      progress.bar = "none")
}

# A row for each quantity that varies.
summarise <- function(chains) {
  draws <- unclass(posterior::as_draws_array(chains))
  table <- t(apply(draws, 3, function(x) {
    c(mean = mean(x), sd = sd(x), mcse_mean = posterior::mcse_mean(x),
      posterior::quantile2(x, c(0.05, 0.95)),
      ess = posterior::ess_bulk(x), rhat = posterior::rhat(x),
      kurtosis = mean((x - mean(x))^4) / sd(x)^4)
  }))
  as.data.frame(table[table[, "sd"] > 0, ])
}

failed <- FALSE
for (name in models) {
  run <- runs[name, ]
  monitor <- read(name, "reference.json")$monitor
  time <- system.time(chains <- draw(name, monitor, run$iterations, run$glm))
  table <- summarise(chains)
  cat(sprintf("%s: least ESS %.0f, worst R-hat %.4f, %.0f CPU seconds\n",
              name, min(table$ess), max(table$rhat), sum(time[1:2])))
  print(signif(table, 4))
  if (min(table$ess) < 1000 || max(table$rhat) >= 1.01) {
    message(name, ": not written, as the run is too short")
    failed <- TRUE
    next
  }
  kept <- table[c("mean", "sd", "mcse_mean", "q5", "q95")]
  reference <- list(
    monitor = I(monitor),
    summary = apply(kept, 1, as.list),
    source = sprintf("JAGS%s, 4 x %d iterations, least ESS %.0f",
                     if (run$glm) " with glm" else "", run$iterations,
                     min(table$ess))
  )
  text <- jsonlite::toJSON(reference, auto_unbox = TRUE, digits = I(6))
  cat(jsonlite::prettify(text, indent = 1),
      file = file.path(name, "reference.json"))
}
quit(status = failed)
