"""One Admit: from candidates to a solver's problem, and from its answer to decisions."""
