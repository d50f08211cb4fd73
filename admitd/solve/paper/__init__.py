"""The algorithms of Halldórsson and Mitra, arXiv:1111.5200, one a file, and their shared steps."""
