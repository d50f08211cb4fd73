"""Checks the fields of requests, and fills in the defaults for those that are unset."""
