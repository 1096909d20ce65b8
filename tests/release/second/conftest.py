# The starter suite in there is run from a copy, as its user would run it.
collect_ignore = ["files"]
