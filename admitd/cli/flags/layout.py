"""The flags that say how to read a table."""

from admitd.files.layout import Layout

LayoutFlags = Layout
