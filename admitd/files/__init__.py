"""Reads the files that people have, and writes tables back.

`formats` turns bytes into lines of text cells, `tables` finds our columns in them, and `values`
reads single cells. `links` builds a link from a row, and the modules here read whole files.
"""
