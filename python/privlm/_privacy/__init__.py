"""The gate between confidential rows and everything else: noise, ledger and accounting."""
