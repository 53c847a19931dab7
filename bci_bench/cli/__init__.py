"""The commands. They parse, call the pipeline, and print."""
