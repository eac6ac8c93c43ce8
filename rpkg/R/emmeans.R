# emmeans builds its grid from the data. It gets made-up rows instead: every combination of the
# levels, with each covariate at its released mean.

most_combinations <- 1e5

#' @exportS3Method emmeans::recover_data
recover_data.privlm_result <- function(object, data = NULL, ...) { # nolint: object_name.
  # emmeans would replace an error with its own guess at the cause, so emm_basis() raises it.
  tryCatch(reference_rows(object, data), privlm_error = function(error) {
    as_recovered(data.frame(x = c(FALSE, TRUE)), stats::terms(y ~ x), list(error = error))
  })
}

as_recovered <- function(data, terms, misc) {
  structure(
    data,
    call = call("privlm", stats::formula(terms)), terms = stats::delete.response(terms),
    predictors = names(data), responses = character(), misc = misc
  )
}

reference_rows <- function(fit, data) {
  check_has_errors(fit)
  grid <- call_core("grid", list(stored = fit$json))
  names <- vapply(grid$variables, `[[`, "", "name")
  if (length(names) == 0) {
    stop_input("The fit reports no predictor to give means by. See coef() and confint().")
  }
  is_made_up <- is.null(data) || isTRUE(attr(data, "misc")$is_made_up)
  if (is.null(data)) {
    data <- made_up_rows(stats::setNames(grid$variables, names))
  } else if (all(names %in% names(data))) {
    data <- stats::na.omit(data[names])
  } else {
    stop_input("data lacks ", listed(setdiff(names, names(data))), ". Add it, or leave out data.")
  }
  coded <- Filter(function(each) each$kind == "number" && length(each$levels) > 0, grid$variables)
  coded <- vapply(coded, `[[`, "", "name")
  data[coded] <- lapply(data[coded], factor)
  # In the columns of the data, so that emmeans evaluates none of the formula's functions.
  terms <- terms_from(transformed_response(fit), lapply(grid$terms, lapply, as.name))
  as_recovered(data, terms, list(is_made_up = is_made_up, coded = coded))
}

made_up_rows <- function(variables) {
  values <- lapply(variables, function(variable) {
    if (variable$kind == "logical") {
      return(c(FALSE, TRUE))
    }
    if (variable$kind == "text" && length(variable$levels) == 0) {
      stop_input("The levels of ", variable$name, " are not known. Pass rows of your own as data.")
    }
    if (length(variable$levels) > 0) factor(variable$levels, variable$levels) else variable$mean
  })
  if (prod(lengths(values)) > most_combinations) {
    stop_input("The factors have too many combinations. Pass rows of your own as data.")
  }
  rows <- expand.grid(values, KEEP.OUT.ATTRS = FALSE)
  list2DF(lapply(rows, function(x) if (is.numeric(x)) around(x) else rep(x, 3)))
}

# Three times as many values, with the same mean, or none if it is unknown. emtrends() takes its
# step from a covariate's range, and one with two values would count as a factor.
around <- function(centre) {
  if (anyNA(centre)) {
    return(rep(c(0, -Inf, Inf), each = length(centre)))
  }
  step <- 1e-4 * (abs(centre) + (centre == 0))
  c(centre, centre - step, centre + step)
}

# emmeans undoes a transformation that it finds here, evaluating parts of it, so it sees only these.
transformed_response <- function(fit) {
  response <- response_of(fit)
  simple <- "^(log|log2|log10|log1p|sqrt)[(][[:alnum:]._]+( [+] [0-9.]+)?[)]$"
  if (is.call(response) && grepl(simple, deparse1(response))) response else as.name(fit$response)
}

#' @exportS3Method emmeans::emm_basis
emm_basis.privlm_result <- function(object, trms, xlev, grid, misc = NULL, ...) { # nolint
  if (!is.null(misc$error)) {
    stop(misc$error)
  }
  check_unused_names("emmeans()", intersect(...names(), "vcov."))
  fit <- upgraded(object)
  if (length(unknown <- names(Filter(anyNA, grid))) > 0) {
    stop_input(
      "The mean of ", listed(unknown), " was not released. Choose where to hold it, as in ",
      "at = list(", unknown[[1]], " = 1)."
    )
  }
  grid[misc$coded] <- lapply(grid[misc$coded], function(codes) as.numeric(as.character(codes)))
  design <- call_core(
    "grid_rows", list(stored = fit$json, newdata = send_frame(grid, fitting = FALSE))
  )
  rows <- cbind(if (has_intercept(fit)) 1, matrix(design$cells, nrow(grid)))
  colnames(rows) <- names(fit$coefficients)
  estimates <- replace(fit$coefficients, is.infinite(fit$std.error), NA)
  known <- !is.na(estimates)
  if (!design$predicts) {
    # What the fit does not report is one unknown constant, which cancels in contrasts.
    rows <- cbind(rows, `(not reported)` = 1)
    estimates <- c(estimates, NA)
  }
  notes <- c(
    cost_lines(fit$privacy),
    if (!all(known)) {
      paste("Use at = to avoid what is not identified:", listed(names(fit$coefficients)[!known]))
    },
    if (design$offset) "The offset is 0, unless you gave one",
    if (!design$predicts) "Some terms are absorbed or not reported, so only contrasts are known"
  )
  own <- list(initMesg = notes, postGridHook = if (misc$is_made_up) without_counts)
  inestimable <- diag(ncol(rows))[, is.na(estimates), drop = FALSE]
  list(
    X = rows, bhat = unname(estimates), V = fit$vcov[known, known, drop = FALSE],
    nbasis = if (anyNA(estimates)) inestimable else matrix(NA),
    dffun = function(k, dfargs) Inf, dfargs = list(),
    misc = emmeans::.std.link.labels(fit$family, own)
  )
}

# The counts of made-up rows are no weights. Without any, emmeans warns when they are asked for.
without_counts <- function(grid, ...) {
  grid@grid$.wgt. <- NULL
  grid
}
