"""The gateway that `admitd sas` runs: a spectrum manager for radios that speak SAS-CBSD.

It is for laboratories and private bands, and is not a certified SAS. It reaches the daemon only
through the public client. None of its own names are public.
"""
