"""Which signal trains and which tests: the table of schemes, and the folds that they make."""
