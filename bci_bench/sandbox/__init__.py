"""Running a submission's code in another process. It knows no test label and no score."""
