"""What happened to each link, and from that the band as it was at an earlier time."""
