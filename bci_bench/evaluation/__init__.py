"""A submission, a track and a subject give a result: for Python, the commands and the rules."""
