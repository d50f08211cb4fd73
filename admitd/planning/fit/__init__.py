"""Fits a power law to a survey, tests it on readings that it has not seen, and plots it."""
