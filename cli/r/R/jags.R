# The call and the result that users of jagsUI know.

# nolint start: object_name_linter.
jags <- function(data, inits = NULL, parameters.to.save, model.file, n.chains, n.adapt = NULL, n.iter, n.burnin = 0,
                 n.thin = 1, modules = c("glm"), factories = NULL, parallel = FALSE, n.cores = NULL, DIC = TRUE,
                 store.data = FALSE, codaOnly = FALSE, seed = NULL, bugs.format = FALSE, verbose = TRUE) {
  # nolint end
  if (is.character(data) || (is.list(data) && is.null(names(data)))) {
    data <- mget(unlist(data), envir = parent.frame(), inherits = TRUE)
  }
  # JAGS passes over text among the data.
  data <- Filter(Negate(is.character), as.list(data))
  draws <- floor((n.iter - n.burnin) / n.thin)
  if (!isTRUE(draws >= 1)) {
    stop("`n.iter` counts the burn-in too, so it must exceed `n.burnin` by `n.thin` at least", call. = FALSE)
  }
  inits <- each_chain(inits, n.chains)
  starts <- usable_inits(inits, n.chains, names(data))
  model <- model_source(model.file)
  model <- if (is.null(model$text)) model$path else c(model$text, "")
  seed <- if (is.null(seed)) sample.int(1e9, 1) else seed
  run <- function(thin) {
    options <- list(chains = n.chains, draws = draws, thin = thin, seed = seed, threads = n.cores, dialect = "jags")
    call_command("fit", model, list(data), starts, options, verbose, parameters.to.save)
  }
  fit <- fit_thinly(run, draws * n.chains, n.thin)

  result <- jags_result(fit, parameters.to.save, codaOnly)
  result$modfile <- model.file
  result$parameters <- parameters.to.save
  result$mcmc.info <- list(
    n.chains = n.chains, n.iter = n.iter, n.burnin = n.burnin, n.thin = n.thin,
    n.samples = draws * n.chains, elapsed.mins = fit$seconds / 60
  )
  if (store.data) {
    result[c("data", "inits")] <- list(data, inits)
  }
  text <- readLines(file.path(fit$out, "inputs", "model.bug"), warn = FALSE)
  structure(
    c(result, fit[c("method", "seed", "warnings", "out", "levels")]),
    inputs = list(data = data, inits = inits, model = c(text, ""), cores = n.cores), class = "ssmc_jags"
  )
}

# As in jagsUI, the result has only the new draws. Here they come from a new run, which warms up for itself.
# nolint start: object_name_linter.
update.ssmc_jags <- function(object, parameters.to.save = NULL, n.adapt = NULL, n.iter, n.thin = NULL,
                             modules = c("glm"), factories = NULL, DIC = NULL, codaOnly = FALSE, verbose = TRUE, ...) {
  # nolint end
  chkDots(...)
  inputs <- attr(object, "inputs")
  saved <- if (is.null(parameters.to.save)) object$parameters else parameters.to.save
  result <- jags(
    inputs$data, inputs$inits, saved, inputs$model, object$mcmc.info$n.chains,
    n.iter = n.iter, n.thin = if (is.null(n.thin)) object$mcmc.info$n.thin else n.thin,
    n.cores = inputs$cores, store.data = "data" %in% names(object), codaOnly = codaOnly, verbose = verbose
  )
  result$modfile <- object$modfile
  result
}

# A node that the data give in part needs no starting values, since ssmc finds its own.
usable_inits <- function(inits, chains, observed) {
  if (length(inits) == 0) {
    return(NULL)
  }
  if (length(inits) != chains || !all(vapply(inits, is.list, NA))) {
    stop(sprintf("`inits` must be a function, or a list with a list for each of the %d chains", chains), call. = FALSE)
  }
  unname(lapply(inits, function(values) values[!names(values) %in% observed]))
}

# Thinning that was set for JAGS is seldom needed. So the draws are thinned only if they prove to be worth few.
fit_thinly <- function(run, total, most) {
  cautions <- list()
  fit <- withCallingHandlers(run(1), ssmc_warning = function(caution) {
    cautions <<- c(cautions, list(caution))
    invokeRestart("muffleWarning")
  })
  wanted <- min(1000, total / 2)
  ess <- min(unlist(fit$summary[c("ess_bulk", "ess_tail")]), wanted, na.rm = TRUE)
  thin <- min(most, ceiling(1.5 * wanted / ess))
  if (ess < wanted && thin > 1) {
    unlink(dirname(fit$out), recursive = TRUE)
    return(run(thin))
  }
  lapply(cautions, warning)
  fit
}

jags_result <- function(fit, wishes, coda_only) {
  draws <- fit$draws[intersect(sub("\\s*\\[.*", "", wishes), names(fit$draws))]
  if (length(draws) == 0) {
    stop("`parameters.to.save` names no node of the model", call. = FALSE)
  }
  # The chains one after another.
  sims <- lapply(draws, function(array) {
    shape <- dim(array)
    joined <- aperm(array, c(2, 1, seq_along(shape)[-(1:2)]))
    if (length(shape) == 2) as.vector(joined) else array(joined, c(shape[1] * shape[2], shape[-(1:2)]))
  })
  described <- sims[setdiff(names(sims), as.character(coda_only))]
  tables <- Map(function(array, name) describe(array, name, fit$summary), described, names(described))
  statistic <- function(column) {
    Map(function(table, array) shaped(table[[column]], dim(array)[-1]), tables, described)
  }
  columns <- c(
    mean = "mean", sd = "sd", q2.5 = "2.5%", q25 = "25%", q50 = "50%", q75 = "75%", q97.5 = "97.5%",
    overlap0 = "overlap0", f = "f", Rhat = "Rhat", n.eff = "n.eff"
  )
  table <- as.matrix(do.call(rbind, unname(tables)))
  c(
    list(sims.list = sims),
    lapply(columns, statistic),
    list(summary = table[!is.na(table[, "mean"]), , drop = FALSE], samples = as_mcmc_list(flat_draws(draws)))
  )
}

shaped <- function(values, shape) {
  if (length(shape) == 0) values else array(values, shape)
}

# A row for each element of a variable.
describe <- function(sims, name, summary) {
  elements <- element_names(name, dim(sims)[-1])
  sims <- matrix(sims, ncol = length(elements))
  levels <- c(0.025, 0.25, 0.5, 0.75, 0.975)
  quantiles <- t(apply(sims, 2, stats::quantile, levels, na.rm = TRUE))
  means <- colMeans(sims)
  rows <- match(elements, rownames(summary))
  data.frame(
    mean = means, sd = apply(sims, 2, stats::sd), quantiles,
    Rhat = summary$rhat[rows], n.eff = round(summary$ess_bulk[rows]),
    overlap0 = quantiles[, 1] <= 0 & quantiles[, 5] >= 0,
    f = ifelse(means >= 0, colMeans(sims >= 0), colMeans(sims < 0)),
    row.names = elements, check.names = FALSE
  )
}
