# No argument is dropped in silence. One that could change a number is an error, and one that could
# change only the look is a warning.

# These ask for a covariance that would leave out the privacy noise.
covariance_arguments <- c("vcov", "vcov.", "vcov_args", "white.adjust", "cluster", "dispersion")

# Arguments of lm's methods, at the values that ask for what is done anyway.
done_anyway <- function() {
  list(
    na.action = list(stats::na.pass, "na.pass"), correlation = list(FALSE),
    symbolic.cor = list(FALSE), singular.ok = list(TRUE)
  )
}

check_unused <- function(generic, ...) {
  names <- dots_names(...)
  unused <- rep(TRUE, length(names))
  for (i in which(names %in% names(done_anyway()))) {
    unused[[i]] <- !any(vapply(done_anyway()[[names[[i]]]], identical, NA, ...elt(i)))
  }
  check_unused_names(paste0(generic, "()"), names[unused])
}

check_unused_names <- function(what, names) {
  if (length(names) > 0) {
    cure <- if (any(names %in% covariance_arguments)) {
      "Leave it out: the fit's own covariance is robust, and alone includes the privacy noise."
    } else {
      "Check its spelling, or leave it out."
    }
    stop_input(what, " cannot use ", toString(names), " with a private result. ", cure)
  }
}

warn_unused <- function(generic, ...) {
  if (...length() > 0) {
    warn_classed(paste0(generic, "() does not use ", toString(dots_names(...)), " here."))
  }
}

# Arguments of lm(), glm() and their like, and what to do instead.
instead_of <- c(
  na.action = paste(
    "A row that lacks a value always contributes nothing, and raises no error, which would reveal",
    "it. Leave it out; the result's element complete is a private count of the other rows."
  ),
  contrasts = "Choose a baseline with relevel(), or make a factor ordered for polynomial ones.",
  offset = "Write it in the formula, as offset(), or subtract it from the response.",
  family = "Use privglm() for a binomial or Poisson model.",
  cluster = "Use unit =, which clusters the errors and protects each cluster as a whole.",
  start = "The solver finds its own start, privately. Leave it out.",
  control = "The number of steps is set by the budget. Leave it out.",
  singular.ok = "A term that is not identified gets an infinite standard error. Leave it out.",
  model = "A private result keeps no rows. Leave it out.",
  qr = "A private result keeps no rows. Leave it out."
)

refuse_other_arguments <- function(name, given) {
  if (length(given) > 0) {
    known <- setdiff(names(formals(name, environment())), "...")
    cure <- instead_of[given[[1]]]
    stop_input(
      name, "() cannot use ", given[[1]], ". ",
      if (is.na(cure)) paste0("Its arguments are ", toString(known), ".") else cure
    )
  }
}

# The arguments are not evaluated.
dots_names <- function(...) {
  names <- as.character(...names())[seq_len(...length())]
  replace(names, is.na(names) | !nzchar(names), "an unnamed argument")
}
