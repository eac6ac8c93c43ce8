#' Methods for private results
#'
#' These read numbers that were already released. They spend nothing, and need no Python.
#' Tests and intervals are normal ones, so `df.residual()` is infinite. `nobs()` counts incomplete
#' rows too; with a `unit`, it counts units. `sigma()` is `NaN` when it was not measured, and for a
#' GLM. `terms()` has the terms whose coefficients are reported.
#'
#' The element `complete` is a private count of the complete rows, or of the units that have one,
#' and `limited` is about how many extreme ones had their pull limited. Each is `NaN` if it was not
#' measured.
#'
#' [residuals()], [fitted()], [model.frame()] and the like give an error of class
#' `privlm_row_level_error`, since a private result holds no rows. [logLik()], [AIC()],
#' [deviance()], [step()] and the like are refused too, since no likelihood is released: see
#' [anova()][anova.privlm].
#'
#' @section Other packages:
#' broom, car, lmtest, emmeans, multcomp, parameters and xtable work from the released numbers.
#'
#' `emmeans()` holds a covariate at its noisy mean, whatever `cov.reduce` says, and asks for `at`
#' where no mean was released. To choose other means or weights, pass rows that you may see as
#' `data`. It needs the Python core.
#'
#' `multcomp::mcp()` takes the levels of a factor to be of equal size. A contrast that needs a term
#' which is not identified gets a standard error of about 1e50.
#'
#' @param object,x A result of [privlm()], [privlm_estimate()] or [privlm_select()], or its summary.
#' @param parm Names or positions of coefficients. All by default.
#' @param level The confidence level.
#' @param digits,signif.stars As for [printCoefmat()]. By default a summary is the very text that
#'   Python prints for `summary(style="lm")`.
#' @param env The formula's environment. A result keeps none of its own.
#' @param complete Has no effect, since no coefficient is `NA`.
#' @param use.fallback Has no effect, since the number is always known.
#' @param ... Not used. An argument here gives an error, or a warning in `print()`.
#' @return As for [lm()]. `coef(summary(fit))` is the matrix of estimates, standard errors, z values
#'   and p-values.
#' @examplesIf privlm_available()
#' d <- data.frame(a = rnorm(5000), b = rnorm(5000))
#' d$y <- d$a + rnorm(5000)
#' fit <- privlm(y ~ a + b, d, epsilon = 1)
#' coef(summary(fit))
#' confint(fit, "a", level = 0.9)
#' try(residuals(fit))
#' @name privlm-methods
NULL

#' @rdname privlm-methods
#' @importFrom stats coef
#' @export
coef.privlm_result <- function(object, complete = TRUE, ...) {
  check_format(object)
  check_unused("coef", ...)
  if (inherits(object, "privlm_select")) {
    stop_input("A selection has no coefficients. See its elements selected and candidates.")
  }
  object$coefficients
}

#' @rdname privlm-methods
#' @importFrom stats vcov
#' @export
vcov.privlm_result <- function(object, complete = TRUE, ...) {
  check_has_errors(object)
  check_unused("vcov", ...)
  object$vcov
}

#' @rdname privlm-methods
#' @importFrom stats confint
#' @export
confint.privlm_result <- function(object, parm, level = 0.95, ...) {
  check_has_errors(object)
  check_unused("confint", ...)
  check_level(level)
  tail <- (1 - level) / 2
  margin <- stats::qnorm(tail, lower.tail = FALSE) * object$std.error
  ends <- cbind(object$coefficients - margin, object$coefficients + margin)
  percents <- format(100 * c(tail, 1 - tail), trim = TRUE, scientific = FALSE, digits = 3)
  colnames(ends) <- paste(percents, "%")
  if (missing(parm)) {
    return(ends)
  }
  rows <- stats::setNames(seq_len(nrow(ends)), rownames(ends))[parm]
  if (anyNA(rows)) {
    stop_input(
      "parm asks for ", shown(parm), ", but the coefficients are ", listed(rownames(ends)), "."
    )
  }
  ends[rows, , drop = FALSE]
}

#' @rdname privlm-methods
#' @importFrom stats nobs
#' @export
nobs.privlm_result <- function(object, use.fallback = FALSE, ...) { # nolint: object_name.
  check_format(object)
  check_unused("nobs", ...)
  object$nobs
}

#' @rdname privlm-methods
#' @importFrom stats sigma
#' @export
sigma.privlm_result <- function(object, ...) {
  check_has_errors(object)
  check_unused("sigma", ...)
  object$sigma
}

#' @rdname privlm-methods
#' @importFrom stats df.residual
#' @export
df.residual.privlm <- function(object, ...) {
  check_unused("df.residual", ...)
  Inf
}

#' @rdname privlm-methods
#' @importFrom stats family
#' @export
family.privlm_result <- function(object, ...) {
  check_unused("family", ...)
  switch(upgraded(object)$family$family,
    binomial = stats::binomial(),
    poisson = stats::poisson(),
    stats::gaussian()
  )
}

#' @rdname privlm-methods
#' @importFrom stats formula
#' @export
formula.privlm_result <- function(x, env = globalenv(), ...) {
  check_format(x)
  check_unused("formula", ...)
  if (is.null(x$formula)) {
    stop_input("This result came from x and y, so it has no formula.")
  }
  # The text may come from a file, so it is parsed and never evaluated.
  parsed <- tryCatch(str2lang(x$formula), error = function(error) NULL)
  if (!is.call(parsed) || !identical(parsed[[1]], quote(`~`))) {
    stop_input("The formula ", quoted(x$formula), " is in Python's spelling, which R cannot read.")
  }
  structure(parsed, class = "formula", .Environment = env)
}

check_has_errors <- function(result) {
  check_format(result)
  if (!inherits(result, "privlm")) {
    stop_input(
      "A result of ", class(result)[[1]], "() has no standard errors to give. For intervals ",
      "that allow for the choice of terms, use privlm(..., terms = \"select\")."
    )
  }
}

listed <- function(names, most = 12) {
  hidden <- length(names) - most
  paste0(
    toString(encodeString(utils::head(names, most))), if (hidden > 0) paste(" and", hidden, "more")
  )
}
