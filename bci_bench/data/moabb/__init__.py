"""Using MOABB's parsers without its side effects or its mistakes."""
