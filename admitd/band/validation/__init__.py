"""What a request may hold, and the defaults that fill in what it leaves out."""
