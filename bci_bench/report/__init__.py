"""Drawing and writing what `board` and `explore` have computed."""
