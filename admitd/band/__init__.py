"""A band's state and its rules. Everything here is a pure function of a state and a request."""
