#' Search for a breach of privacy, on made-up data
#'
#' Makes pairs of data sets that differ in one row, or one `unit`, in ways that are hard to hide.
#' The analysis runs on the first, and is replayed on the second with the same noisy answers. No
#' exact answer may move by more than its stated sensitivity, and all that a user can see must be
#' identical. An audit can find a fault, but cannot prove that there is none. It covers the core,
#' and not any R code that prepared the data.
#'
#' **The report is not private: never audit confidential rows.** Make up data with the same columns.
#'
#' @param formula,data The model and the made-up rows, as for [privlm()].
#' @param analysis `"fit"`, `"estimate"` or `"select"`.
#' @param ... Other arguments of [privlm()], [privglm()], [privlm_estimate()] or [privlm_select()]:
#'   `epsilon` at least, and `x` and `y` in place of a formula.
#' @param pairs How many pairs to try.
#' @param seed Chooses the rows to replace, and the noise.
#' @param f As for [privlm_select()].
#' @return A list of class `privlm_audit`: whether it `passed`, the `violations` found, and a
#'   `table` with a row for each kind of pair.
#' @examplesIf privlm_available()
#' made_up <- data.frame(y = rnorm(500), age = runif(500, 20, 80))
#' privlm_audit(y ~ age, made_up, epsilon = 4, pairs = 10)
#' @export
privlm_audit <- function(formula, data, analysis = "fit", ..., f, pairs = 30, seed = 0) {
  verb <- check_choice(analysis, "analysis", names(function_names))
  # A function with the arguments and the defaults of the analysis, which returns its frame.
  name <- if (verb == "fit" && "family" %in% ...names()) "privglm" else function_names[[verb]]
  frame_of <- get(name)
  body(frame_of) <- quote(environment())
  given <- c(...names(), if (!missing(f)) "f")
  if ("budget" %in% given) {
    stop_input("An audit runs on made-up data and spends no budget. Leave budget out.")
  }
  unknown <- setdiff(given, c(names(formals(frame_of)), "", NA))
  if (length(unknown) > 0) {
    stop_input(
      name, "() has no argument ", quoted(unknown), ". Choose from ",
      toString(setdiff(names(formals(frame_of)), "...")), "."
    )
  }
  # f is an argument here only so that R does not take it to abbreviate formula.
  frame <- if (missing(f)) {
    frame_of(formula, data = data, ...)
  } else {
    frame_of(formula, data = data, ..., f = f)
  }
  own <- list(pairs = as_required(pairs), seed = as_required(seed))
  structure(call_core("audit", c(request_from(verb, frame), own)), class = "privlm_audit")
}

#' @export
print.privlm_audit <- function(x, ...) {
  writeLines(x$report)
  invisible(x)
}
