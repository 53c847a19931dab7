"""Tables, figures and the site, made from stored results."""
