# Wald tests between nested models. A model is a `fit`, and the positions `dropped` from it, so the
# smaller of two is never fitted.

# lmtest's own method would run update(), and so spend again.
#' @exportS3Method lmtest::waldtest
waldtest.privlm_result <- function(object, ..., test = "Chisq") { # nolint: object_name.
  check_has_errors(object)
  others <- if (...length() > 0) list(...) else list(. ~ 1)
  nested_tests(object, others, check_test(test))
}

nested_tests <- function(fit, others, test) {
  check_unused_names("A comparison of models", setdiff(names(others), ""))
  models <- Reduce(next_model, others, list(fit = fit, dropped = integer()), accumulate = TRUE)
  steps <- do.call(rbind, Map(compared, models[-length(models)], models[-1]))
  described <- vapply(models, function(model) deparse1(formula_of(model)), "")
  heading <- c("Wald test\n", paste0("Model ", seq_along(models), ": ", described))
  sizes <- vapply(models, function(model) length(kept_names(model)), 1)
  largest <- models[[which.max(sizes)]]$fit
  rows <- as.character(seq_along(models))
  wald_table(largest, c(NA, steps[, "df"]), c(NA, steps[, "statistic"]), rows, test, heading)
}

kept_names <- function(model) {
  names(model$fit$coefficients)[setdiff(seq_along(model$fit$coefficients), model$dropped)]
}

kept_terms <- function(model) {
  which(!vapply(layout_of(model$fit)$positions, function(at) any(at %in% model$dropped), NA))
}

formula_of <- function(model) {
  fit <- model$fit
  variables <- lapply(layout_of(fit)$variables[kept_terms(model)], lapply, as_expression)
  intercept <- !has_intercept(fit) && length(fit$absorbed) > 0 ||
    has_intercept(fit) && !1 %in% model$dropped
  stats::formula(terms_from(response_of(fit), variables, intercept))
}

# `change` is another fit, a change to the formula, or the labels or numbers of terms to drop.
next_model <- function(model, change) {
  if (inherits(change, "privlm_result")) {
    check_has_errors(change)
    return(list(fit = change, dropped = integer()))
  }
  fit <- model$fit
  layout <- layout_of(fit)
  kept <- kept_terms(model)
  drops_intercept <- FALSE
  if (inherits(change, "formula")) {
    smaller <- stats::update.formula(formula_of(model), change)
    if (!identical(smaller[[2]], response_of(fit))) {
      stop_input("Nested models share their response. Write the change as . ~ . - term.")
    }
    drops_intercept <- has_intercept(fit) && attr(stats::terms(smaller), "intercept") == 0
    gone <- setdiff(kept, terms_in(fit, smaller))
  } else if (is.numeric(change) && all(change %in% seq_along(kept))) {
    gone <- kept[change]
  } else {
    gone <- terms_in(fit, change)
  }
  for (variables in c(layout$variables[gone], if (drops_intercept) list(character()))) {
    check_not_recoded(layout, variables, setdiff(kept, gone))
  }
  dropped <- c(if (drops_intercept) 1, unlist(layout$positions[gone]))
  list(fit = fit, dropped = union(model$dropped, dropped))
}

# Without `x`, R codes `g:x` with a slope for every level, which is the same model again.
check_not_recoded <- function(layout, variables, kept) {
  factors <- vapply(layout$factors, `[[`, "", "label")
  for (term in intersect(containing(layout, variables), kept)) {
    extra <- setdiff(layout$variables[[term]], variables)
    if (length(extra) == 1 && extra %in% factors) {
      stop_input(
        "While ", layout$labels[[term]], " stays, dropping a term within it changes only how it ",
        "is coded. Drop both, or test coefficients with car::linearHypothesis()."
      )
    }
  }
}

# The numbers of the fit's terms that labels or a formula name, whatever the order of variables.
terms_in <- function(fit, scope) {
  keys <- function(terms) {
    factors <- attr(terms, "factors")
    labels <- attr(terms, "term.labels")
    key <- function(label) paste(sort(rownames(factors)[factors[, label] > 0]), collapse = ":")
    vapply(labels, key, "")
  }
  own <- stats::terms(fit)
  if (is.character(scope) && length(scope) > 0 && !anyNA(scope)) {
    asked <- terms_from(response_of(fit), lapply(lapply(scope, as_expression), list))
  } else if (inherits(scope, "formula")) {
    asked <- stats::terms(stats::update.formula(stats::formula(own), scope))
  } else {
    stop_input("Name terms by their labels or with a formula; got ", shown(scope), ".")
  }
  found <- match(keys(asked), keys(own))
  if (anyNA(found)) {
    stop_input(
      "The fit has no coefficients for ", listed(names(keys(asked))[is.na(found)]), ", and a ",
      "larger model would spend epsilon again. Its terms are ", listed(names(keys(own))), ". To ",
      "test another, fit the larger model and drop terms from that."
    )
  }
  found
}

compared <- function(before, after) {
  df <- length(kept_names(after)) - length(kept_names(before))
  larger <- if (df > 0) after else before
  smaller <- if (df > 0) before else after
  shared <- c("response", "nobs", "family", "unit", "absorbed")
  setting <- function(model) upgraded(model$fit)[shared]
  is_nested <- df != 0 && all(kept_names(smaller) %in% kept_names(larger))
  if (!is_nested || !identical(setting(larger), setting(smaller))) {
    stop_input(
      "The models are not nested: each must have some of its neighbour's coefficients and no ",
      "others, and the same response, family, data, unit and absorbed factors."
    )
  }
  absent <- which(!names(larger$fit$coefficients) %in% kept_names(smaller))
  tested <- setdiff(absent, larger$dropped)
  c(df = df, statistic = zero_statistic(larger$fit, tested, larger$dropped))
}
