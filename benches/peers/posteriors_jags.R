# Samples one folder's posterior with JAGS and prints, as JSON, the monitored
# quantities and the speed.
#   Rscript posteriors_jags.R FOLDER SECONDS [glm]
# Four chains start from jags-start.json, if the folder has one. A fifth of the
# CPU time goes to adaptation and burn-in.

args <- commandArgs(TRUE)
if (length(args) < 2) stop("usage: posteriors_jags.R FOLDER SECONDS [glm]")
budget <- as.numeric(args[2])
suppressMessages(library(rjags))
if ("glm" %in% args[-1]) load.module("glm", quiet = TRUE)

path <- function(file) file.path(args[1], file)
read <- function(file) jsonlite::fromJSON(path(file))
clock <- function() sum(proc.time()[1:2])

monitor <- read("reference.json")$monitor
began <- clock()
start <- if (file.exists(path("jags-start.json"))) read("jags-start.json")
starts <- lapply(1:4, function(chain) {
  c(start, list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = chain))
})
model <- jags.model(path("model.bug"), read("data.json"), starts,
                    n.chains = 4, n.adapt = 0, quiet = TRUE)
built <- clock()
burnt <- 0
while (burnt == 0 || clock() - built < budget / 5) {
  more <- max(20, burnt %/% 8)
  update(model, more, progress.bar = "none")
  burnt <- burnt + more
}
invisible(adapt(model, 0, end.adaptation = TRUE))
iterations <- 4 * burnt
chains <- coda.samples(model, monitor, iterations,
                       thin = max(1, iterations %/% 20000),
                       progress.bar = "none")
seconds <- clock() - began

table <- as.data.frame(posterior::summarise_draws(
  posterior::as_draws_array(chains),
  mean = mean, sd = sd, mcse_mean = posterior::mcse_mean,
  ess_bulk = posterior::ess_bulk, rhat = posterior::rhat
))
table <- table[!is.na(table$ess_bulk), ]
rows <- split(table[-1], factor(table$variable, table$variable))
report <- list(summary = lapply(rows, lapply, as.numeric),
               iterations = iterations, cpu_seconds = seconds,
               ess_per_cpu_second = min(table$ess_bulk) / seconds)
writeLines(jsonlite::toJSON(report, auto_unbox = TRUE, digits = I(5)))
