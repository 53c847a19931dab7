"""Tables, in one form that becomes HTML, Markdown, LaTeX or plain text."""
