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
#' @return A list of class `privlm_plan`, with the arguments and:
#'   * `inflation`: the standard error over that of [lm()]; `Inf` if nothing would be identified.
#'   * `half_width`: half the length of a 95% interval.
#'   * `detectable_effect`: the smallest effect that [privlm_select()] will likely find.
#'   * `epsilon_needed`, `n_needed`: with `precision`, the `epsilon` that reaches it at this `n`
#'     (`Inf` if even [lm()] would not), and the `n` that reaches it at this `epsilon`.
#' @examplesIf privlm_available()
#' privlm_plan(n = 8000, p = 2, epsilon = 1)$inflation
#' privlm_plan(n = 8000, p = 10, epsilon = 1, precision = 0.05)
#' @export
privlm_plan <- function(n, p, epsilon, delta = NULL, terms = NULL, standardized = FALSE,
                        precision = NULL) {
  if (missing(n) || missing(p) || missing(epsilon)) {
    stop_input("A plan needs n, p and epsilon, as in privlm_plan(n = 8000, p = 2, epsilon = 1).")
  }
  options <- c(
    lapply(list(n = n, p = p, epsilon = epsilon), as_required),
    lapply(list(delta = delta, terms = terms, precision = precision), as_scalar),
    list(standardized = as_flag(standardized))
  )
  structure(call_core("plan", list(options = options)), class = "privlm_plan")
}

#' @export
print.privlm_plan <- function(x, ...) {
  writeLines(x$report)
  invisible(x)
}
