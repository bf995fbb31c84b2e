# Fits the volatility workload by TMB and prints, as JSON, the estimates, their
# standard errors, a profile interval and the CPU seconds.
#   Rscript volatility_tmb.R
# It starts from the workload's params.json. The time is the least of five
# fits, each from the tape to the standard errors, and leaves out compilation.

suppressMessages(library(TMB))
script <- sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE))
here <- dirname(normalizePath(script))
read <- function(file) {
  jsonlite::fromJSON(file.path(here, "..", "workloads", "volatility", file))
}
clock <- function() sum(proc.time()[1:2])

name <- "volatility_tmb"
source_file <- paste0(name, ".cpp")
invisible(file.copy(file.path(here, source_file), tempdir()))
y <- read("data.json")$y
given <- read("params.json")
setwd(tempdir())
Sys.setenv(MAKEFLAGS = "-s")
invisible(compile(source_file, flags = "-O2"))
dyn.load(dynlib(name))

start <- list(
  mu = given$mu, logit_phi_star = qlogis(given$phi_star),
  log_sigma2 = log(given$sigma2), h = numeric(length(y))
)
fit <- function() {
  began <- clock()
  model <- TMB::MakeADFun(
    list(y = y), start,
    random = "h", DLL = name, silent = TRUE
  )
  top <- nlminb(model$par, model$fn, model$gr)
  report <- TMB::sdreport(model)
  list(model = model, top = top, report = report, seconds = clock() - began)
}
fits <- replicate(5, fit(), simplify = FALSE)
last <- fits[[5]]

states <- summary(last$report, "random")[c(1, 300), ]
rownames(states) <- c("h[1]", "h[300]")
rows <- rbind(summary(last$report, "report"), states)
profile <- tmbprofile(last$model, "log_sigma2", ystep = 0.02, trace = FALSE)
result <- list(
  log_likelihood = -last$top$objective,
  estimate = as.list(rows[, 1]),
  standard_error = as.list(rows[, 2]),
  sigma_interval = as.vector(exp(confint(profile) / 2)),
  seconds = min(vapply(fits, function(one) one$seconds, 0))
)
cat(jsonlite::toJSON(result, auto_unbox = TRUE, digits = 10), "\n")
