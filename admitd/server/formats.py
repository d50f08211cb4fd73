"""The format number that history entries and request-log lines are stamped with.

A format stands for the API's fields and defaults at one time. Replay answers a line as its format
would have: see `Call.format`, and `request_log/replay/older_formats.py`.
"""

# Releases 0.1.0 and 0.2.0 stamped nothing. Replay tells their lines apart by their fields.
FORMAT_0_1, FORMAT_0_2 = 1, 2
# The format that this version writes. Raise it when a release adds a response field or changes a
# default.
FORMAT = 3
