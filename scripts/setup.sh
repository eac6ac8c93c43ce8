# Set-up shared by the scripts in this folder, which source it from the top of the checkout.

DEBIAN_R_PACKAGES=(
  r-base-core r-base-dev r-cran-reticulate r-cran-generics r-cran-testthat r-cran-broom r-cran-haven
  r-cran-lmtest r-cran-matrix r-cran-tibble r-cran-withr r-cran-glmnet r-cran-knitr
  r-cran-rmarkdown r-cran-roxygen2 r-cran-lintr r-cran-survival r-cran-remotes pandoc
  r-cran-car r-cran-emmeans r-cran-multcomp r-cran-parameters r-cran-sandwich r-cran-xtable
)

say() { printf '==> %s\n' "$*" >&2; }
fail() { printf 'error: %s\n' "$*" >&2; exit 1; }

find_python() {
  local candidate
  for candidate in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11 python}; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  fail "privlm needs Python 3.11 or newer. Install it, or name it in the variable PYTHON."
}

# install_python [EXTRAS]: make .venv and install privlm there, unless that is already done.
install_python() {
  local extras=${1:-} python stamp wanted
  if ! .venv/bin/python -c 'import pip' 2>/dev/null; then
    python=$(find_python)
    say "Creating .venv"
    rm -f .venv/privlm-*.stamp
    "$python" -m venv .venv ||
      fail "Could not create .venv. On Debian and Ubuntu, install python3-venv first."
  fi
  stamp=".venv/privlm-${extras:-core}.stamp"
  wanted="$PWD $(cksum <pyproject.toml)"
  if [[ ! -f $stamp || $(<"$stamp") != "$wanted" ]]; then
    say "Installing privlm and its dependencies into .venv"
    .venv/bin/python -m pip install --quiet --disable-pip-version-check \
      --editable ".${extras:+[$extras]}"
    echo "$wanted" >"$stamp"
  fi
}

# Prints the Debian names of what is missing. R is asked, so packages from CRAN count as present.
missing_r_packages() {
  if ! command -v Rscript >/dev/null; then
    echo "${DEBIAN_R_PACKAGES[@]}"
    return
  fi
  Rscript -e '
    wanted <- grep("^r-cran-", commandArgs(TRUE), value = TRUE)
    present <- paste0("r-cran-", tolower(.packages(all.available = TRUE)))
    cat(setdiff(wanted, present), "")' "${DEBIAN_R_PACKAGES[@]}"
  command -v pandoc >/dev/null || echo pandoc
  # rpy2 compiles against R.
  if dpkg -s r-base-core &>/dev/null && ! dpkg -s r-base-dev &>/dev/null; then
    echo r-base-dev
  fi
}

install_r() {
  local missing as_root=()
  read -r -a missing <<<"$(missing_r_packages | tr '\n' ' ')"
  ((${#missing[@]})) || return 0
  command -v apt-get >/dev/null ||
    fail "This needs R, pandoc and some R packages. Install the equivalents of: ${missing[*]}"
  if ((EUID != 0)); then
    command -v sudo >/dev/null || fail "As root, run: apt-get install ${missing[*]}"
    as_root=(sudo)
  fi
  say "Installing from Debian with ${as_root[*]:+sudo }apt-get: ${missing[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq --yes --no-install-recommends "${missing[@]}" >/dev/null
}

# R, pandoc and the test tools, with R set to use the core in .venv.
install_everything() {
  install_r
  install_python test
  export RETICULATE_PYTHON="$PWD/.venv/bin/python"
  use_utf8
}

# Containers often start in the C locale, where R cannot read accented names.
use_utf8() { [[ $(locale charmap) == UTF-8 ]] || export LC_ALL=C.UTF-8; }
