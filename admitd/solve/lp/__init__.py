"""What the paper's LPs and the upper bound share: the simplex solver and the rows."""
