#' A privacy budget for several analyses
#'
#' Pass it as `budget =` to each analysis of the same rows. Together they are then
#' (`epsilon`, `delta`)-private, and a call that would overdraw it is refused, with an error of
#' class `privlm_budget_exceeded_error`. Several calls cost less than the sum of their `epsilon`.
#' An invalid call costs nothing, and a seeded one cannot be charged.
#'
#' Copies of a budget share one account. Without a `path` it lives in this R process, and is
#' refused in any other, forked workers included.
#'
#' @param epsilon,delta The total.
#' @param path A ledger file that lasts, and that R and Python processes can share. It is created
#'   if need be. An existing one must have the same total and unit, and is never reset.
#' @param unit The name of the column that identifies whom the total protects, such as `"id"` for a
#'   person. Every call must have the same `unit`. By default the total protects a row, and calls
#'   must have none.
#' @param x,object A budget.
#' @param ... Ignored.
#' @return A handle of class `privlm_budget`. Its `summary()` is a list with `spent_epsilon`;
#'   `remaining_epsilon`, the most that one more call may ask; and `calls`, a data frame of what
#'   was spent on what. [plot()][plot.privlm] draws it.
#' @examplesIf privlm_available()
#' d <- data.frame(a = rnorm(5000))
#' d$y <- d$a + rnorm(5000)
#' budget <- privlm_budget(epsilon = 2, delta = 1e-6)
#' fit <- privlm(y ~ a, d, epsilon = 1, budget = budget)
#' budget
#' summary(budget)$remaining_epsilon
#' try(privlm(y ~ a, d, epsilon = 2, budget = budget))
#' @export
privlm_budget <- function(epsilon, delta, path = NULL, unit = NULL) {
  if (missing(epsilon) || missing(delta)) {
    stop_input("A budget needs its total, as in privlm_budget(epsilon = 4, delta = 1e-6).")
  }
  total <- list(
    epsilon = as_required(epsilon), delta = as_required(delta),
    path = if (!is.null(path)) as_path(path), unit = budget_unit(substitute(unit), unit)
  )
  structure(call_core("budget", total), class = "privlm_budget")
}

# A bare name stands for its column, unless it is a variable that holds one name.
budget_unit <- function(expression, value) {
  if (is.name(expression)) {
    held <- tryCatch(value, error = identity)
    value <- if (is.null(held) || is_string(held)) held else as.character(expression)
  }
  if (!is.null(value) && !is_string(value)) {
    stop_input(
      "A budget's unit must be the name of a column, such as \"id\", and not its values; got ",
      type_of(value), "."
    )
  }
  if (!is.null(value)) enc2utf8(as.vector(value))
}

#' @rdname privlm_budget
#' @export
summary.privlm_budget <- function(object, ...) {
  state <- call_core("budget_state", list(handle = unclass(object)))
  state$calls$time <- .POSIXct(state$calls$time, tz = "UTC")
  structure(state, class = "summary.privlm_budget")
}

#' @rdname privlm_budget
#' @export
print.privlm_budget <- function(x, ...) {
  print_standing(summary(x))
  invisible(x)
}

#' @export
print.summary.privlm_budget <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_standing(x)
  if (nrow(x$calls) > 0) {
    writeLines("")
    print(x$calls, digits = digits)
  }
  invisible(x)
}

print_standing <- function(state) {
  writeLines(c(
    paste("Privacy budget:", privacy_text(state)),
    if (!is.null(state$unit)) paste("Protects: all the rows of one", encodeString(state$unit)),
    if (!is.null(state$path)) paste("Ledger:", encodeString(state$path)),
    state$standing
  ))
}
