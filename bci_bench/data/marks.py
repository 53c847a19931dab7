"""What a board must say beside a score because of the data, and what each mark means."""

PREFILTERED = "prefiltered"
MAYBE_PREFILTERED = "may be prefiltered"
UNCHECKED_SET = "unchecked data set"
UNVERIFIED_DOWNLOAD = "unverified download"

DATA_MARKS = {
    PREFILTERED: "the files were already filtered both ways, so the signal itself looks ahead",
    MAYBE_PREFILTERED: "the files report a filter but not which way it ran, so the signal may look "
    "ahead. Set prefiltered = true or false under [data]",
    UNCHECKED_SET: "nobody has checked how MOABB stores this set: its cues, unit and joins are "
    "taken on trust",
    UNVERIFIED_DOWNLOAD: "a file was downloaded past a bad certificate",
}
