"""Gathers a band's links and their budgets, and draws them."""
