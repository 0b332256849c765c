"""Linear models on HiGHS, and the stock balance that sizing and the polish share."""
