#' Forecast an analysis before spending on it
#'
#' Reads no data and spends nothing. Effects are in residual standard deviations per standard
#' deviation of a predictor. The forecast is for the default method, and assumes complete rows,
#' light tails and uncorrelated predictors: skewed data and rare levels need more.
#'
#' @param n,p The number of rows, and of predictor columns.
#' @inheritParams privlm
#' @param terms How many terms one fit will report. By default, all of them where
#'   `terms = "auto"` would take all, and otherwise one.
#' @param precision A wanted half-width of a 95% interval.
#' @param units How many units hold the `n` rows, for an analysis with `unit`. A unit's rows are
#'   taken to tell no more than one of them.
#' @param family,mean For [privglm()]: its family, and the mean that you expect of the response.
#'   Effects are then on the scale of the link.
#' @return A list of class `privlm_plan`, with the arguments and:
#'   * `inflation`: the standard error over that of [lm()]; `Inf` if nothing would be identified.
#'   * `half_width`: half the length of a 95% interval.
#'   * `detectable_effect`: the smallest effect that [privlm_select()] will likely find.
#'   * `epsilon_needed`, `n_needed`: with `precision`, the `epsilon` that reaches it at this `n`
#'     (`Inf` if even [lm()] would not), and the `n` that reaches it at this `epsilon`.
#' @examplesIf privlm_available()
#' privlm_plan(n = 8000, p = 2, epsilon = 1)$inflation
#' privlm_plan(n = 8000, p = 10, epsilon = 1, precision = 0.05)
#' privlm_plan(n = 20000, p = 4, epsilon = 1, units = 5000, family = binomial, mean = 0.2)
#' @export
privlm_plan <- function(n, p, epsilon, delta = NULL, terms = NULL, standardized = FALSE,
                        precision = NULL, units = NULL, family = "gaussian", mean = NULL) {
  if (missing(n) || missing(p) || missing(epsilon)) {
    stop_input("A plan needs n, p and epsilon, as in privlm_plan(n = 8000, p = 2, epsilon = 1).")
  }
  options <- c(
    lapply(list(n = n, p = p, epsilon = epsilon), as_required),
    lapply(list(delta = delta, terms = terms, precision = precision), as_scalar),
    lapply(list(units = units, mean = mean), as_scalar),
    as_family(environment()),
    list(standardized = as_flag(standardized))
  )
  structure(call_core("plan", list(options = options)), class = "privlm_plan")
}

#' @export
print.privlm_plan <- function(x, ...) {
  writeLines(x$report)
  invisible(x)
}
