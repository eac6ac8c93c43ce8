# What the core needs to run an analysis, from the frame of the function that the user called.
request_from <- function(verb, frame) {
  is_given <- function(name) !eval(call("missing", as.name(name)), frame)
  # First, since data in the family's place shifts epsilon too.
  family <- as_family(frame)
  if (!is_given("epsilon")) {
    stop_input(
      "epsilon is missing, and has no default. It is the privacy budget of the whole call: ",
      "epsilon = 1 is a common choice, and smaller is more private."
    )
  }
  own <- switch(verb,
    fit = list(terms = as_terms(frame$terms)),
    estimate = list(sparsity = as_scalar(frame$sparsity)),
    select = list(
      fdr = as_required(frame$fdr), rule = as_scalar(frame$rule), f = as_required(frame$f)
    )
  )
  options <- c(own, list(
    epsilon = as_required(frame$epsilon), delta = as_scalar(frame$delta),
    method = as_method(frame$method), budget = as_budget(frame$budget), seed = as_scalar(frame$seed)
  ))
  model <- list(
    bounds = as_bounds(frame$bounds), levels = as_levels(frame$levels),
    standardized = as_flag(frame$standardized)
  )
  model <- c(model, family)
  has_table <- is_given("formula") && is_given("data") && is.data.frame(frame$data)
  beside <- beside_arguments(frame, if (has_table) names(frame$data))
  if (is_given("formula")) {
    data <- formula_data(frame, is_given, beside$texts)
  } else {
    data <- matrix_data(frame, is_given)
    model$intercept <- as_flag(frame$intercept)
  }
  data$beside <- beside$vectors
  list(verb = verb, data = data, model = c(model, beside$texts), options = options)
}

formula_data <- function(frame, is_given, beside) {
  formula <- formula_text(frame$formula)
  if (!is.null(frame$x) || !is.null(frame$y)) {
    stop_input("Give either formula and data, or x and y, but not both.")
  }
  if (!is.null(as_written("offset", frame))) {
    stop_input("offset is for x and y. In a formula, write y ~ a + offset(log(years)).")
  }
  if (!isTRUE(frame$intercept)) {
    stop_input("intercept is for x and y. To remove it from a formula, write y ~ 0 + a.")
  }
  if (!is_given("data")) {
    stop_input(
      "data must be a data frame with every variable of the formula, which cannot see your ",
      "variables or use $. Name the columns alone, as in y ~ x, and pass their frame as data."
    )
  }
  if (!is.data.frame(frame$data)) {
    stop_input(
      "data must be a data frame with every variable of the formula; got ", type_of(frame$data),
      ". See as.data.frame()."
    )
  }
  names <- as_names(names(frame$data))
  needed <- call_core("columns_needed", list(formula = formula, names = names, beside = beside))
  list(formula = formula, frame = send_frame(frame$data, needed))
}

matrix_data <- function(frame, is_given) {
  x <- frame$x
  y <- frame$y
  if (is.null(x) || is.null(y) || is_given("data")) {
    stop_input("Give either formula and data, or x and y.")
  }
  if (NCOL(y) != 1 || isS4(y)) {
    stop_input("y must be one dense column. Check that x and y are not swapped.")
  }
  list(
    y = send_vector(if (is.data.frame(y)) y[[1]] else y, "y"),
    x = if (is.data.frame(x)) send_frame(x) else send_matrix(x, "x", predictor_names(x))
  )
}

send_vector <- function(values, name) {
  column <- stats::setNames(list(values), name)
  send_frame(structure(column, class = "data.frame", row.names = .set_row_names(NROW(values))))
}
