#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' Private results as data frames, for broom
#'
#' @param x A result of [privlm()], [privlm_estimate()] or [privlm_select()].
#' @param conf.int Whether to add `conf.low` and `conf.high`, for a result of [privlm()].
#' @param conf.level Their confidence level.
#' @param ... Ignored.
#' @return A data frame, which is a tibble if that package is installed. `tidy()` has one row for
#'   each term of a fit or an estimate, or for each candidate of a selection. `glance()` has one
#'   row, with the privacy cost and whether the result is `seeded`, and so not for release.
#' @examplesIf privlm_available()
#' d <- data.frame(a = rnorm(5000))
#' d$y <- d$a + rnorm(5000)
#' fit <- privlm(y ~ a, d, epsilon = 1)
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' @name tidy.privlm
#' @export
tidy.privlm_result <- function(x, conf.int = FALSE, conf.level = 0.95, ...) { # nolint: object_name.
  check_format(x)
  check_flag(conf.int, "conf.int")
  columns <- switch(x$analysis,
    select = as.list(x$candidates),
    c(
      list(term = as.character(names(x$coefficients)), estimate = x$coefficients),
      if (x$analysis == "fit") unclass(x)[c("std.error", "statistic", "p.value")]
    )
  )
  if (conf.int) {
    check_level(conf.level, "conf.level")
    ends <- stats::confint(x, level = conf.level)
    columns <- c(columns, list(conf.low = ends[, 1], conf.high = ends[, 2]))
  }
  as_table(columns)
}

#' @rdname tidy.privlm
#' @export
glance.privlm_result <- function(x, ...) {
  check_format(x)
  own <- switch(x$analysis,
    fit = unclass(x)[c("r.squared", "adj.r.squared", "sigma")],
    estimate = list(sparsity = length(x$support)),
    select = list(selected = length(x$selected), fdr = x$fdr, rule = x$rule)
  )
  as_table(c(
    own, unclass(x)[c("nobs", "method")], x$privacy[c("epsilon", "delta", "rho", "seeded")]
  ))
}

as_table <- function(columns) {
  table <- list2DF(lapply(columns, unname))
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
