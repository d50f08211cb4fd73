"""A band at one revision: its links, their interference sums and their budgets."""
