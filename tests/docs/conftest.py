from r.conftest import r_environment, rscript  # noqa: F401
