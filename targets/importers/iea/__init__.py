"""IEA World Energy Balances."""
