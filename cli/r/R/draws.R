# Draws in the forms that other packages take.

# The name of each element of an array of this shape, with the first index fastest.
element_names <- function(name, shape) {
  if (length(shape) == 0) {
    return(name)
  }
  sprintf("%s[%s]", name, apply(arrayInd(seq_len(prod(shape)), shape), 1, paste, collapse = ","))
}

# An array by draw, chain and element, without the elements that have no value.
flat_draws <- function(draws) {
  size <- dim(draws[[1]])[1:2]
  elements <- unlist(Map(function(array, name) element_names(name, dim(array)[-(1:2)]), draws, names(draws)))
  flat <- aperm(array(unlist(draws, use.names = FALSE), c(size, length(elements))), c(2, 1, 3))
  dimnames(flat) <- list(NULL, NULL, unname(elements))
  flat[, , colSums(!is.na(flat), dims = 2) > 0, drop = FALSE]
}

as_mcmc_list <- function(flat) {
  chain <- function(at) coda::mcmc(matrix(flat[, at, ], nrow(flat), dimnames = dimnames(flat)[c(1, 3)]))
  coda::mcmc.list(lapply(seq_len(ncol(flat)), chain))
}

as.mcmc.list.ssmc_fit <- function(x, ...) { # nolint: object_name_linter.
  as_mcmc_list(flat_draws(x$draws))
}

as_draws.ssmc_fit <- function(x, ...) { # nolint: object_name_linter.
  posterior::as_draws_array(flat_draws(x$draws))
}

as_draws.ssmc_jags <- function(x, ...) { # nolint: object_name_linter.
  posterior::as_draws_array(x$samples)
}
