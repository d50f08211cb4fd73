"""How answers are shown to people: tables, summaries and maps."""
